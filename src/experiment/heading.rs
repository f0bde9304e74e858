//! Names as a reader sees them in tables and figures: `double_sine` is shown as "Double sine".
//!
//! The names themselves stay in the CSV files and in messages, and the seeds derive from them.

/// The words of a key that are written in capitals.
const ACRONYMS: [&str; 7] = ["ash", "cv", "h1", "hcr", "kde", "mbo", "tv"];

const FILE_ENDINGS: [&str; 12] = [
    "asc", "csv", "geojson", "gpkg", "json", "npy", "parquet", "png", "shp", "tif", "toml", "xlsx",
];

/// Whether a name is written as a key or a file's stem is, and not as prose.
fn is_key(name: &str) -> bool {
    let is_plain = |letter: char| letter.is_alphanumeric() || matches!(letter, '_' | '-' | '.');
    name.chars().all(is_plain) && name.chars().any(char::is_alphanumeric)
}

/// A key with spaces between its words. Any other text stays as it is.
pub(crate) fn key_in_words(key: &str) -> String {
    if !is_key(key) {
        return key.to_owned();
    }
    let words: Vec<&str> = key.split('_').filter(|word| !word.is_empty()).collect();
    words.join(" ")
}

/// The stem of a path that ends as the files of points, rasters and targets do. Any other text
/// stays as it is.
pub(super) fn file_stem(text: &str) -> &str {
    match text.rsplit_once('.') {
        Some((path, ending)) if FILE_ENDINGS.contains(&ending) => {
            let stem = path.rsplit(['/', '\\']).next().unwrap_or(path);
            if is_key(stem) { stem } else { text }
        }
        _ => text,
    }
}

/// The heading for the name of a data set or an experiment, which is often that of a file.
pub(crate) fn of_file_name(name: &str) -> String {
    let name = file_stem(name);
    let is_hyphenated = name
        .split('-')
        .all(|word| !word.is_empty() && word.chars().all(char::is_lowercase));
    if is_hyphenated {
        capitalised(&name.replace('-', " "))
    } else {
        capitalised(&key_in_words(name))
    }
}

/// The heading for an estimator's name. One word, such as `kde`, stays as it was typed.
pub(super) fn of_estimator_name(name: &str) -> String {
    if !is_key(name) || !name.contains('_') {
        return name.to_owned();
    }
    let mut words = Vec::new();
    for word in key_in_words(name).split(' ') {
        words.push(if ACRONYMS.contains(&word) {
            word.to_uppercase()
        } else {
            word.to_owned()
        });
    }
    capitalised(&words.join(" "))
}

/// Gives a plain first word a capital. A symbol, such as "n", "pH" or "μ", keeps its case.
fn capitalised(text: &str) -> String {
    let first_word = text.split([' ', ',']).next().unwrap_or_default();
    let is_plain = first_word.chars().all(char::is_lowercase) && first_word.chars().count() > 1;
    let mut letters = text.chars();
    match letters.next() {
        Some(first) if is_plain => first.to_uppercase().chain(letters).collect(),
        _ => text.to_owned(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_file_name_becomes_words_and_prose_stays() {
        for (name, heading) in [
            ("double_sine", "Double sine"),
            ("data/old_wells.csv", "Old wells"),
            ("grid_64", "Grid 64"),
            ("house-sales", "House sales"),
            ("NYC_crimes_2019-20", "NYC crimes 2019-20"),
            ("écoles", "Écoles"),
            ("pH of L_sym", "pH of L_sym"),
            ("μ = 2", "μ = 2"),
            ("_", "_"),
        ] {
            assert_eq!(of_file_name(name), heading);
        }
    }

    #[test]
    fn only_an_estimator_named_by_a_key_of_several_words_is_renamed() {
        assert_eq!(of_estimator_name("sharp_tv"), "Sharp TV");
        assert_eq!(of_estimator_name("spatstat"), "spatstat");
        assert_eq!(of_estimator_name("MBO by CV_H1"), "MBO by CV_H1");
    }
}
