//! The arrays that stand in a map's spec for inputs that cannot be read again.

use ndarray::Array2;
use toml::Table;

use super::encode_array;
use crate::run::DensityMap;

const WINDOW: &str = "input_window.npy";
const VALID_REGION: &str = "input_valid_region.npy";

/// A site as it lay on the grid.
#[derive(Default)]
pub(super) struct SavedSite {
    /// Each file's name and contents.
    pub files: Vec<(String, Vec<u8>)>,
    /// The keys of a `[[data]]` entry that name them.
    pub keys: Table,
}

impl SavedSite {
    pub fn of(map: &DensityMap) -> Self {
        let site = &map.data().site;
        let mut saved = Self::default();
        if !site.window.is_full() || map.data().request.site.window.is_some() {
            saved.add_mask("window", WINDOW, site.window.mask(), map);
        }
        if let Some(cells) = &site.valid_region {
            saved.add_mask("valid_region", VALID_REGION, cells, map);
        }
        let mut names = Vec::new();
        for (number, values) in (1..).zip(&site.covariates) {
            let name = format!("input_covariate_{number}.npy");
            saved.files.push((name.clone(), encode_array(map, values)));
            names.push(name);
        }
        if !names.is_empty() {
            saved.keys.insert("covariates".into(), names.into());
        }
        saved
    }

    fn add_mask(&mut self, key: &str, name: &str, cells: &Array2<bool>, map: &DensityMap) {
        let bytes = encode_array(map, &cells.mapv(f64::from));
        self.files.push((name.to_owned(), bytes));
        self.keys.insert(key.to_owned(), name.into());
    }
}
