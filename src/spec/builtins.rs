//! The catalogue of `builtin:` names, and a spec to start from for each.

use crate::error::{Error, Result};
use crate::io::builtin::{BuiltinKind, Entry, PREFIX};

/// A shipped data set: what it is, and the keys of a `[[data]]` entry that uses it.
struct DataNote {
    name: &'static str,
    summary: &'static str,
    keys: &'static str,
}

const LEEDS_WITH_HOUSING: &str = r#"points = "builtin:leeds_burglary"
covariates = "builtin:leeds_households_100m"
crs = "EPSG:27700"
extent = [421000, 425000, 439000, 443000]
cell = 100"#;

const LUCAS_COUNTY: &str = r#"points = "builtin:lucas_county_house_sales"
window = "builtin:lucas_county_boundary"
crs = "EPSG:32122"
cell = 250"#;

const DATA_NOTES: [DataNote; 9] = [
    DataNote {
        name: "leeds_burglary",
        summary: "2,109 burglaries in Leeds, in EPSG:27700 (West Yorkshire Police, Open Government Licence)",
        keys: "points = \"builtin:leeds_burglary\"\ncrs = \"EPSG:27700\"",
    },
    DataNote {
        name: "leeds_households_100m",
        summary: "Households in Leeds, as a covariate (ONS, OS and Royal Mail, Open Government Licence)",
        keys: LEEDS_WITH_HOUSING,
    },
    DataNote {
        name: "lucas_county_area_price",
        summary: "Living area against price for 6,979 house sales (spData)",
        keys: "points = \"builtin:lucas_county_area_price\"\nextent = [0, 0, 5000, 400000]\ngrid = [128, 128]",
    },
    DataNote {
        name: "lucas_county_boundary",
        summary: "Lucas County, Ohio, as a window (US Census Bureau)",
        keys: LUCAS_COUNTY,
    },
    DataNote {
        name: "lucas_county_house_sales",
        summary: "25,357 house sales in Lucas County, in EPSG:32122 (spData)",
        keys: LUCAS_COUNTY,
    },
    DataNote {
        name: "orange_county_coast_land",
        summary: "Land round Orange County, California, as a window or a valid region (US Census Bureau)",
        keys: "target = \"builtin:coast\"\nwindow = \"builtin:orange_county_coast_land\"\nsizes = [2000]",
    },
    DataNote {
        name: "ridgecrest_2019_earthquakes",
        summary: "824 aftershocks, with times and magnitudes (USGS)",
        keys: "points = \"builtin:ridgecrest_2019_earthquakes\"",
    },
    DataNote {
        name: "yellowstone_aerial_rgb",
        summary: "An aerial image of a forest, as a covariate (NEON)",
        keys: "points = \"builtin:yellowstone_trees\"\ncovariates = \"builtin:yellowstone_aerial_rgb\"\nextent = [0, 0, 574, 618]\ngrid = [143, 154]",
    },
    DataNote {
        name: "yellowstone_trees",
        summary: "574 tree crowns, in the pixels of that image (DeepForest)",
        keys: "points = \"builtin:yellowstone_trees\"",
    },
];

/// A target, a data set or a spec that ships inside the program.
#[derive(Debug, Clone, Copy)]
pub struct Builtin {
    kind: BuiltinKind,
    entry: Entry,
}

impl Builtin {
    /// The targets, then the data sets and then the specs, each in order of name.
    pub fn all() -> Vec<Self> {
        let of_kind = |kind: BuiltinKind| kind.entries().map(move |entry| Self { kind, entry });
        BuiltinKind::ALL.into_iter().flat_map(of_kind).collect()
    }

    /// The one with this name, before which `builtin:` may be left out.
    pub(crate) fn find(name: &str) -> Result<Self> {
        let name = name.strip_prefix(PREFIX).unwrap_or(name);
        let all = Self::all();
        let known: Vec<&str> = all.iter().map(|each| each.entry.name).collect();
        let found = all.into_iter().find(|each| each.entry.name == name);
        found.ok_or_else(|| Error::unknown("builtin", name, &known))
    }

    /// What stands for it in place of a path, such as `builtin:cross`.
    pub fn name(&self) -> String {
        format!("{PREFIX}{}", self.entry.name)
    }

    /// Where its name can be used.
    pub fn kind(&self) -> BuiltinKind {
        self.kind
    }

    /// What it is, in one line.
    pub fn summary(&self) -> String {
        let summary = match self.kind {
            BuiltinKind::Target => Some(first_sentence(self.text())),
            BuiltinKind::Data => self.data_note().map(|note| note.summary.to_owned()),
            BuiltinKind::Spec => title(self.text()),
        };
        summary.unwrap_or_default()
    }

    /// The keys of a `[[data]]` entry that uses it, unless it is a spec.
    pub(crate) fn data_keys(&self) -> Option<String> {
        let name = self.name();
        let keys = match (self.kind, self.data_note()) {
            (BuiltinKind::Spec, _) => return None,
            (BuiltinKind::Target, _) => format!("target = \"{name}\"\nsizes = [1000, 4000]"),
            (BuiltinKind::Data, Some(note)) => note.keys.to_owned(),
            (BuiltinKind::Data, None) => format!("points = \"{name}\""),
        };
        if keys.starts_with("points") {
            return Some(
                keys + "\nsplit = { test_share = 0.2 }   # Held out at random, to score the fits.",
            );
        }
        Some(keys)
    }

    /// A spec's text, with names in place of the paths that lead into a checkout.
    pub(crate) fn portable_text(&self) -> String {
        let mut text = self.text().to_owned();
        for other in Self::all() {
            let path = format!("\"../{}\"", other.entry.place);
            text = text.replace(&path, &format!("\"{}\"", other.name()));
        }
        text
    }

    fn text(&self) -> &'static str {
        str::from_utf8(self.entry.bytes).unwrap_or_default()
    }

    fn data_note(&self) -> Option<&'static DataNote> {
        DATA_NOTES.iter().find(|note| note.name == self.entry.name)
    }
}

fn title(spec: &str) -> Option<String> {
    let table: toml::Table = spec.parse().ok()?;
    Some(table.get("title")?.as_str()?.to_owned())
}

/// The first sentence of a file's opening comment.
fn first_sentence(text: &str) -> String {
    let lines = text.lines().map_while(|line| line.strip_prefix('#'));
    let mut words = Vec::new();
    for word in lines.flat_map(str::split_whitespace) {
        // The stop in "et al." ends no sentence.
        if word != "al."
            && let Some(last) = word.strip_suffix('.')
        {
            words.push(last);
            break;
        }
        words.push(word);
    }
    words.join(" ")
}
