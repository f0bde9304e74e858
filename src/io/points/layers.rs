//! Chooses among a file's sheets, layers or members.

use std::cmp::Reverse;

use crate::error::{Error, Result};
use crate::io::row_source::{ChosenLayer, Layout, Prospect, RowSource, Search};
use crate::io::sample::{Clues, Sample, numbered_column};
use crate::io::text::excerpt;

/// The position of the part with this name, in any case if need be, or else with this number.
pub(super) fn position(given: &str, names: &[String]) -> Option<usize> {
    let lower = given.to_lowercase();
    let exact = names.iter().position(|name| name == given);
    let alike = || {
        names
            .iter()
            .position(|name| name.trim().to_lowercase() == lower)
    };
    exact
        .or_else(alike)
        .or_else(|| numbered_column(given, names.len()))
}

/// The position of the part that the user named. `noun` is the format's word for a part.
pub(super) fn find(noun: &str, given: &str, names: &[String], search: Search) -> Result<usize> {
    position(given, names).ok_or_else(|| {
        let known: Vec<String> = names.iter().map(|name| excerpt(name)).collect();
        search.advise(Error::unknown(noun, given, &known))
    })
}

/// The part to read, and what to tell the user of it.
pub(super) struct Choice {
    pub index: usize,
    pub guess: Option<ChosenLayer>,
}

/// Takes the part that the user named, or else the first of those with the best prospect. There
/// must be at least one. `examine` is called only if there is a choice to make.
pub(super) fn choose(
    noun: &'static str,
    names: &[String],
    search: Search,
    examine: &mut dyn FnMut(usize) -> Result<Prospect>,
) -> Result<Choice> {
    if let Some(given) = search.layer {
        let index = find(noun, given, names, search)?;
        return Ok(Choice { index, guess: None });
    }
    if names.len() == 1 {
        return Ok(Choice {
            index: 0,
            guess: None,
        });
    }
    let prospects: Vec<Prospect> = (0..names.len()).map(examine).collect::<Result<_>>()?;
    let best = (0..names.len()).min_by_key(|&index| Reverse(prospects[index]));
    let index = best.unwrap_or_default();
    let others = (0..names.len())
        .filter(|&other| other != index && prospects[other] != Prospect::Unlikely)
        .map(|other| excerpt(&names[other]));
    let guess = ChosenLayer {
        noun,
        name: excerpt(&names[index]),
        others: others.collect(),
    };
    Ok(Choice {
        index,
        guess: Some(guess),
    })
}

/// How likely a table is to hold points: likely if it has columns with the names that are sought,
/// and possible if it has enough numbers.
pub(super) fn table_prospect(sample: &Sample, clues: &Clues) -> Prospect {
    let mut numeric = 0;
    let mut named = 0;
    for column in 0..sample.width {
        if sample.mostly(column, clues.is_pair) && !sample.mostly(column, clues.is_number) {
            numeric += 2;
        } else if sample.values(column).any(clues.is_number) {
            numeric += usize::from(sample.mostly(column, clues.is_number));
            let names = sample.names.as_ref();
            named += usize::from(names.is_some_and(|names| clues.is_sought(&names[column])));
        }
    }
    if named >= 2 {
        Prospect::Likely
    } else if numeric >= 2 {
        Prospect::Possible
    } else {
        Prospect::Unlikely
    }
}

/// How likely a source is to hold what is sought.
pub(super) fn prospect(source: &dyn RowSource, search: Search) -> Prospect {
    match (source.layout(), search.clues) {
        (Layout::Table(sample), Some(clues)) => table_prospect(sample, clues),
        (Layout::Matrix, Some(_)) => Prospect::Possible,
        _ if source.has_sought_geometries() => Prospect::Likely,
        _ => Prospect::Unlikely,
    }
}
