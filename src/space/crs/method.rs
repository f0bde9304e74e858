//! Projections in PROJ's terms, and their names in the dialects of EPSG, GDAL and ESRI.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;

use super::ellipsoid::Ellipsoid;
use super::wkt_tree::simplified;
use crate::error::{Error, Result, require};

/// Parameters that place a point, in metres, are the same if they differ by less than this.
const SAME_LENGTH: f64 = 0.005;
/// The same for degrees and for factors of scale: about a centimetre on the ground.
const SAME_NUMBER: f64 = 2e-8;
/// The parameters in metres. Apart from the factor of scale `k`, the rest are in degrees.
pub(super) const LENGTHS: [&str; 4] = ["x_0", "y_0", "h_0", "h"];

/// PROJ's name for each method and any flag that goes with it, and then its other names,
/// simplified.
const METHODS: [(&str, &str); 33] = [
    (
        "tmerc",
        "transversemercator gausskruger transversemercator3d transversemercatorcomplex",
    ),
    (
        "tmerc south_west",
        "transversemercatorsouthorientated transversemercatorsouthoriented",
    ),
    (
        "lcc",
        "lambertconformalconic lambertconformalconic1sp lambertconformalconic2sp",
    ),
    (
        "lcc",
        "lambertconicconformal1sp lambertconicconformal2sp lambertconicconformal2spmichigan",
    ),
    (
        "lcc",
        "lambertconformalconic2spbelgium lambertconicconformal2spbelgium",
    ),
    ("lcc", "lambertconicconformal1spvariantb"),
    ("lcca", "lambertconicnearconformal"),
    ("aea", "albers albersconicequalarea albersequalarea"),
    ("laea", "lambertazimuthalequalarea"),
    ("laea R_A", "lambertazimuthalequalareaspherical"),
    (
        "cea",
        "cylindricalequalarea lambertcylindricalequalarea behrmann",
    ),
    ("cea R_A", "lambertcylindricalequalareaspherical"),
    ("stere", "stereographic polarstereographicvarianta"),
    (
        "stere polar",
        "polarstereographic polarstereographicvariantb",
    ),
    (
        "stere polar",
        "stereographicnorthpole stereographicsouthpole",
    ),
    ("stere variant_c", "polarstereographicvariantc"),
    ("sterea", "obliquestereographic doublestereographic"),
    (
        "merc",
        "mercator mercator1sp mercator2sp mercatorvarianta mercatorvariantb",
    ),
    (
        "webmerc",
        "popularvisualisationpseudomercator mercatorauxiliarysphere",
    ),
    (
        "omerc",
        "hotineobliquemercatorvariantb hotineobliquemercatorazimuthcenter",
    ),
    ("omerc", "obliquemercator rectifiedskeworthomorphiccenter"),
    (
        "omerc no_uoff",
        "hotineobliquemercator hotineobliquemercatorvarianta",
    ),
    ("omerc no_uoff", "hotineobliquemercatorazimuthnaturalorigin"),
    ("omerc no_uoff", "rectifiedskeworthomorphicnaturalorigin"),
    ("cass", "cassini cassinisoldner"),
    ("cass hyperbolic", "hyperboliccassinisoldner"),
    ("krovak", "krovak krovaknorthorientated"),
    ("mod_krovak", "krovakmodified krovakmodifiednorthorientated"),
    ("aeqd", "azimuthalequidistant modifiedazimuthalequidistant"),
    ("aeqd guam", "guamprojection"),
    (
        "eqc",
        "equirectangular equidistantcylindrical equidistantcylindricalspherical platecarree",
    ),
    ("poly", "polyconic americanpolyconic"),
    ("col_urban", "colombiaurban igacplanocartesiano"),
];
/// The methods that every dialect gives one name.
const PLAIN_METHODS: [(&str, &str); 11] = [
    ("labrd", "labordeobliquemercator"),
    ("somerc", "swissobliquecylindrical"),
    ("nzmg", "newzealandmapgrid"),
    ("eqearth", "equalearth"),
    ("eqdc", "equidistantconic"),
    ("sinu", "sinusoidal"),
    ("moll", "mollweide"),
    ("robin", "robinson"),
    ("mill R_A", "millercylindrical"),
    ("ortho", "orthographic"),
    ("gnom", "gnomonic"),
];

/// PROJ's name for each parameter, and then its other names, simplified.
const PARAMETERS: [(&str, &str); 19] = [
    (
        "lat_0",
        "latitudeoforigin latitudeofnaturalorigin latitudeofcenter",
    ),
    ("lat_0", "latitudeofprojectioncentre centralparallel"),
    ("lat_false", "latitudeoffalseorigin"),
    (
        "lon_0",
        "centralmeridian longitudeofnaturalorigin longitudeoffalseorigin",
    ),
    (
        "lon_0",
        "longitudeofcenter longitudeofprojectioncentre longitudeoforigin",
    ),
    (
        "lat_1",
        "standardparallel1 latitudeof1ststandardparallel latitudeofstandardparallel",
    ),
    (
        "lat_1",
        "pseudostandardparallel1 latitudeofpseudostandardparallel",
    ),
    ("lat_2", "standardparallel2 latitudeof2ndstandardparallel"),
    (
        "k",
        "scalefactor scalefactoratnaturalorigin scalefactoroninitialline",
    ),
    (
        "k",
        "scalefactoratprojectioncentre scalefactoronpseudostandardparallel",
    ),
    ("k", "ellipsoidscalingfactor"),
    (
        "x_0",
        "falseeasting eastingatfalseorigin eastingatprojectioncentre",
    ),
    (
        "y_0",
        "falsenorthing northingatfalseorigin northingatprojectioncentre",
    ),
    (
        "alpha",
        "azimuth azimuthofinitialline azimuthatprojectioncentre colatitudeofconeaxis",
    ),
    (
        "gamma",
        "rectifiedgridangle anglefromrectifiedtoskewgrid xyplanerotation",
    ),
    ("h_0", "height projectionplaneoriginheight"),
    ("x_scale", "xscale"),
    ("y_scale", "yscale"),
    ("sphere_type", "auxiliaryspheretype"),
];

/// A method and its parameters, by their names in PROJ.
#[derive(Debug, Clone, Default)]
pub(crate) struct Projection {
    pub(super) method: String,
    pub(super) numbers: BTreeMap<String, f64>,
    /// The parameters that are not numbers, as they are written, without the plus.
    pub(super) flags: BTreeSet<String>,
}

/// PROJ's name for a parameter of well-known text.
pub(super) fn parameter_key(name: &str) -> Result<&'static str> {
    look_up(&PARAMETERS, name).ok_or_else(|| {
        Error::input(format!(
            "its projection's parameter `{name}` is not supported"
        ))
    })
}

fn look_up(table: &[(&'static str, &str)], name: &str) -> Option<&'static str> {
    let name = simplified(name);
    let mut rows = table.iter();
    let row = rows.find(|(_, names)| names.split(' ').any(|known| known == name))?;
    Some(row.0)
}

impl Projection {
    /// `method` is PROJ's name, and may be followed by flags.
    pub(super) fn new(method: &str, numbers: &[(&str, f64)]) -> Self {
        let mut words = method.split(' ').map(str::to_owned);
        let numbers = numbers.iter().map(|&(key, value)| (key.to_owned(), value));
        Self {
            method: words.next().unwrap_or_default(),
            flags: words.collect(),
            numbers: numbers.collect(),
        }
    }

    /// A zone of the Universal Transverse Mercator system.
    pub fn utm(zone: f64, is_south: bool) -> Result<Self> {
        require!(
            (1.0..=60.0).contains(&zone) && zone.fract() == 0.0,
            "UTM has the zones 1 to 60, and no zone {zone}"
        );
        let numbers = [
            ("lon_0", 6.0 * zone - 183.0),
            ("k", 0.9996),
            ("x_0", 500e3),
            ("y_0", if is_south { 10e6 } else { 0.0 }),
        ];
        Ok(Self::new("tmerc", &numbers))
    }

    /// The method that well-known text calls `name`. The `numbers` are in degrees and metres, under
    /// PROJ's names, but a standard parallel is always `lat_1`.
    pub fn named(name: &str, numbers: &[(&str, f64)], ellipsoid: Ellipsoid) -> Result<Self> {
        let Some(method) = look_up(&METHODS, name).or_else(|| look_up(&PLAIN_METHODS, name)) else {
            return Err(Error::input(format!(
                "its projection `{name}` is not supported"
            )));
        };
        let mut projection = Self::new(method, numbers);
        if simplified(name) == "behrmann" {
            projection.set("lat_1", 30.0);
        }
        projection.adopt_names_of_proj(ellipsoid)?;
        Ok(projection.in_standard_form())
    }

    fn adopt_names_of_proj(&mut self, ellipsoid: Ellipsoid) -> Result<()> {
        if self.method == "lcc" && !self.has("lat_1") {
            self.set("lat_1", self.get("lat_0"));
        }
        self.rename("lat_false", "lat_0");
        match self.method.as_str() {
            "stere" if !self.flags.is_empty() => self.centre_on_pole(ellipsoid),
            "merc" | "cea" | "eqc" | "webmerc" => {
                self.rename("lat_1", "lat_ts");
                // Some writers give Mercator's standard parallel as its origin.
                if self.method == "merc" && self.get("lat_ts") == 0.0 {
                    self.rename("lat_0", "lat_ts");
                }
                let sphere_type = self.take("sphere_type").unwrap_or(0.0);
                require!(sphere_type == 0.0, "its auxiliary sphere is not supported");
            }
            "omerc" => self.rename("lon_0", "lonc"),
            "labrd" => self.rename("alpha", "azi"),
            _ => {}
        }
        Ok(())
    }

    /// The polar variants give only the latitude where the scale is true.
    fn centre_on_pole(&mut self, ellipsoid: Ellipsoid) {
        let latitude = self.take("lat_1").unwrap_or(self.get("lat_0"));
        self.set("lat_0", 90f64.copysign(latitude));
        self.set("lat_ts", latitude);
        if self.flags.contains("variant_c") {
            // Its false origin is on that parallel, whose radius is true.
            let (sine, cosine) = libm::sincos(latitude.to_radians());
            let radius = ellipsoid.normal_radius(sine) * cosine;
            self.set("y_0", self.get("y_0") + radius.copysign(latitude));
        }
        self.flags.clear();
    }

    /// Settles what can be said in several ways, so that equal projections look equal.
    pub(super) fn in_standard_form(mut self) -> Self {
        match self.method.as_str() {
            "lcc" | "aea" | "eqdc" => {
                let first = self.get("lat_1");
                let is_tangent = self.method == "lcc" && !self.has("lat_2");
                let second = if is_tangent { first } else { self.get("lat_2") };
                if is_tangent && !self.has("lat_0") {
                    self.set("lat_0", first);
                }
                self.set("lat_0", self.get("lat_0"));
                self.set("lat_1", first.min(second));
                self.set("lat_2", first.max(second));
            }
            "stere" if self.get("lat_ts").abs() == 90.0 => drop(self.take("lat_ts")),
            "merc" | "webmerc" if self.get("lat_ts") == 0.0 => drop(self.take("lat_ts")),
            "omerc" if self.has("alpha") => self.standardise_oblique_mercator(),
            _ => {}
        }
        self
    }

    fn standardise_oblique_mercator(&mut self) {
        let azimuth = self.get("alpha").rem_euclid(360.0);
        let skew = self.take("gamma").unwrap_or(azimuth).rem_euclid(360.0);
        self.set("alpha", azimuth);
        self.set("gamma", skew);
        // The Swiss and Hungarian grids, where the general formula divides by zero.
        let is_right = |angle: f64| (angle - 90.0).abs() < SAME_NUMBER;
        if is_right(azimuth) && is_right(skew) && self.flags.is_empty() {
            self.method = "somerc".to_owned();
            self.take("alpha");
            self.take("gamma");
            self.rename("lonc", "lon_0");
        }
    }

    pub(super) fn has(&self, key: &str) -> bool {
        self.numbers.contains_key(key)
    }

    /// A parameter, or PROJ's default for it.
    pub(super) fn get(&self, key: &str) -> f64 {
        let default = if key == "k" { 1.0 } else { 0.0 };
        self.numbers.get(key).copied().unwrap_or(default)
    }

    pub(super) fn set(&mut self, key: &str, value: f64) {
        self.numbers.insert(key.to_owned(), value);
    }

    pub(super) fn take(&mut self, key: &str) -> Option<f64> {
        self.numbers.remove(key)
    }

    pub(super) fn rename(&mut self, old: &str, new: &str) {
        if let Some(value) = self.take(old) {
            self.set(new, value);
        }
    }

    /// Whether they differ only as files round their numbers.
    pub(super) fn matches(&self, other: &Self) -> bool {
        let mut keys = self.numbers.keys().chain(other.numbers.keys());
        self.method == other.method
            && self.flags == other.flags
            && keys.all(|key| {
                let is_length = LENGTHS.contains(&key.as_str());
                let tolerance = if is_length { SAME_LENGTH } else { SAME_NUMBER };
                (self.get(key) - other.get(key)).abs() < tolerance
            })
    }
}

/// As the start of a PROJ string.
impl fmt::Display for Projection {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "+proj={}", self.method)?;
        for flag in &self.flags {
            write!(f, " +{flag}")?;
        }
        for (key, value) in &self.numbers {
            write!(f, " +{key}={value}")?;
        }
        Ok(())
    }
}
