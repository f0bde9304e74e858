//! Writes regions as GeoJSON. It is read with the other kinds of JSON, in `points`.

use serde_json::{Value, json};

use crate::space::{Point, Region};

/// A collection with one MultiPolygon for each region and its properties, one to a line.
pub(crate) fn encode(regions: impl IntoIterator<Item = (Region, Value)>) -> String {
    let features: Vec<String> = regions
        .into_iter()
        .map(|(region, properties)| encode_feature(&region, &properties))
        .collect();
    format!(
        "{{\"type\":\"FeatureCollection\",\"features\":[\n{}\n]}}\n",
        features.join(",\n")
    )
}

fn encode_feature(region: &Region, properties: &Value) -> String {
    let polygons: Vec<Vec<Vec<Point>>> = region
        .polygons
        .iter()
        .map(|polygon| polygon.rings().map(|ring| closed(ring)).collect())
        .collect();
    let feature = json!({
        "type": "Feature",
        "properties": properties,
        "geometry": { "type": "MultiPolygon", "coordinates": polygons },
    });
    feature.to_string()
}

/// A ring that ends with its first vertex, as GeoJSON requires.
fn closed(ring: &[Point]) -> Vec<Point> {
    ring.iter().chain(ring.first()).copied().collect()
}

#[cfg(test)]
mod tests {
    use ndarray::Array2;
    use proptest::collection::vec;
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;
    use crate::io::Shapes;
    use crate::space::{Extent, Grid};

    proptest! {
        #![proptest_config(ProptestConfig {
            rng_seed: RngSeed::Fixed(1),
            failure_persistence: None,
            ..ProptestConfig::default()
        })]

        #[test]
        fn a_region_that_is_written_is_read_again(
            cells in vec(any::<bool>(), 6 * 6),
            corner in -1e6..1e6,
        ) {
            let extent = Extent::new(corner, corner, corner + 1.0, corner + 1.0).unwrap();
            let cells = Array2::from_shape_vec((6, 6), cells).unwrap();
            let region = Region::from_cells(Grid::new(extent, 6, 6).unwrap(), &cells);
            let text = encode([(region.clone(), json!({}))]);
            let file = tempfile::NamedTempFile::new().unwrap();
            std::fs::write(&file, text).unwrap();
            // A region with no cells is refused as holding no polygon.
            let read = Shapes::read(file.path()).map_or(Vec::new(), |read| read.region.polygons);
            prop_assert_eq!(read, region.polygons);
        }
    }
}
