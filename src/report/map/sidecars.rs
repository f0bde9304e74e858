//! The files that GDAL, QGIS and ArcGIS keep beside a raster, and read in preference to it.

/// What follows a raster's whole name: overviews, statistics and placing, masks, and the same of
/// those.
const ADDED_ENDINGS: [&str; 10] = [
    "ovr",
    "ovr.ovr",
    "ovr.aux.xml",
    "aux",
    "aux.xml",
    "msk",
    "msk.ovr",
    "msk.aux.xml",
    "vat.dbf",
    "vat.cpg",
];
/// What replaces its ending, in the overviews of ERDAS and of older ArcGIS.
const OTHER_ENDINGS: [&str; 2] = ["aux", "rrd"];

/// Their names, for the raster with this one. GDAL also looks for each ending in capitals.
pub(super) fn of(name: &str) -> Vec<String> {
    let stem = name.rsplit_once('.').map_or(name, |(stem, _)| stem);
    let added = ADDED_ENDINGS.map(|ending| (name, ending));
    let replaced = OTHER_ENDINGS.map(|ending| (stem, ending));
    let mut names = Vec::new();
    for (start, ending) in added.into_iter().chain(replaced) {
        names.push(format!("{start}.{ending}"));
        names.push(format!("{start}.{}", ending.to_uppercase()));
    }
    names
}
