//! The names of data sets and estimators, and the sweeps that make several from one entry.

use toml::{Table, Value};

use crate::error::{Error, Result, require};
use crate::io::document::OneOrMany;

/// The most variants that one sweep may make.
const MAX_VARIANTS: usize = 1000;

#[derive(Debug, Clone)]
pub(crate) struct Label {
    /// What outputs call it, such as `TV (mu = 0.001)`.
    pub name: String,
    /// The entry's own name, which all its variants share.
    pub base: String,
    /// This variant's value of each swept key.
    pub swept: Table,
}

/// Refuses text that would not survive a table's cell or a figure's title.
pub(super) fn check_text(key: &str, text: &str) -> Result<()> {
    require!(!text.trim().is_empty(), at key, "`{key}` is blank; give it some text");
    require!(text.chars().count() <= 200, at key, "`{key}` is past the limit of 200 characters; shorten it");
    require!(!text.chars().any(char::is_control), at key, "`{key}` holds a line break or a control character; remove it");
    Ok(())
}

impl Label {
    /// One label for each combination of the swept values.
    pub(super) fn sweep<'a>(
        base: &str,
        sweep: Table,
        taken: impl Iterator<Item = &'a Self>,
    ) -> Result<Vec<Self>> {
        check_text("name", base)?;
        let mut variants = vec![Table::new()];
        // `settings.width = [1, 2]` sweeps one entry of a table.
        let entries = |(key, value): (String, Value)| match value {
            Value::Table(inner) => inner
                .into_iter()
                .map(|(inner, values)| (format!("{key}.{inner}"), values))
                .collect(),
            values => vec![(key, values)],
        };
        for (key, values) in sweep.into_iter().flat_map(entries) {
            let blame = |message: String| Error::input(message).at(&key).at("sweep");
            let Some(values) = values.as_array().filter(|values| !values.is_empty()) else {
                return Err(blame(format!(
                    "give a list of values for `{key}`, such as [1, 2, 4]"
                )));
            };
            if variants.len() * values.len() > MAX_VARIANTS {
                return Err(blame(format!(
                    "the sweep is past the limit of {MAX_VARIANTS} combinations; use fewer values"
                )));
            }
            if (0..values.len()).any(|index| values[..index].contains(&values[index])) {
                return Err(blame("a value is listed twice; remove one".into()));
            }
            let extended = |variant: &Table, value: &Value| {
                variant
                    .clone()
                    .into_iter()
                    .chain([(key.clone(), value.clone())])
                    .collect()
            };
            variants = variants
                .iter()
                .flat_map(|variant| values.iter().map(|value| extended(variant, value)))
                .collect();
        }
        let labels: Vec<Self> = variants
            .into_iter()
            .map(|swept| Self {
                name: spell(base, swept.iter()),
                base: base.to_owned(),
                swept,
            })
            .collect();
        for other in taken {
            let clashes = |label: &Self| {
                [&label.name, &label.base]
                    .iter()
                    .any(|name| [&other.name, &other.base].contains(name))
            };
            require!(!labels.iter().any(clashes), at "name", "the name `{base}` is used twice; give each entry its own `name`");
        }
        Ok(labels)
    }

    /// Some settings, with this variant's values among them.
    pub(super) fn apply(&self, mut settings: Table) -> Table {
        for (key, value) in self.swept.clone() {
            let Some((outer, inner)) = key.split_once('.') else {
                settings.insert(key, value);
                continue;
            };
            if let Some(table) = settings
                .entry(outer)
                .or_insert(Table::new().into())
                .as_table_mut()
            {
                table.insert(inner.to_owned(), value);
            }
        }
        settings
    }

    /// The value of a swept key, if it is a number.
    pub fn number(&self, key: &str) -> Option<f64> {
        self.swept.get(key).and_then(|value| {
            value
                .as_float()
                .or(value.as_integer().map(|whole| whole as f64))
        })
    }

    /// The name that the variants along one swept key share.
    pub fn without(&self, key: &str) -> String {
        spell(
            &self.base,
            self.swept.iter().filter(|(other, _)| *other != key),
        )
    }

    /// The positions of the labels that `names` picks, in the order of `names`. An entry's name picks all its
    /// variants, and no names pick everything.
    pub(super) fn pick<'a>(
        key: &str,
        names: Option<&OneOrMany<String>>,
        labels: impl Iterator<Item = &'a Self>,
    ) -> Result<Vec<usize>> {
        let labels: Vec<&Self> = labels.collect();
        let Some(OneOrMany(names)) = names else {
            return Ok((0..labels.len()).collect());
        };
        let mut picked = Vec::new();
        for name in names {
            let before = picked.len();
            picked.extend(
                (0..labels.len())
                    .filter(|&index| [&labels[index].name, &labels[index].base].contains(&name)),
            );
            if picked.len() == before {
                return Err(Error::unknown(
                    key,
                    name,
                    &labels.iter().map(|label| &label.name).collect::<Vec<_>>(),
                )
                .at(key));
            }
        }
        Ok(picked)
    }
}

fn spell<'a>(base: &str, swept: impl Iterator<Item = (&'a String, &'a Value)>) -> String {
    let bare = |value: &Value| {
        value
            .as_str()
            .map_or_else(|| value.to_string(), str::to_owned)
    };
    let parts: Vec<String> = swept
        .map(|(key, value)| format!("{key} = {}", bare(value)).replace(char::is_control, " "))
        .collect();
    if parts.is_empty() {
        base.to_owned()
    } else {
        format!("{base} ({})", parts.join(", "))
    }
}
