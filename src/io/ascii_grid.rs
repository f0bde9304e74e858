//! ESRI ASCII grids: a header of keys and numbers, then the values from the north-west, row by row.

use std::collections::BTreeMap;
use std::path::Path;

use ndarray::Array2;

use super::file::MEGABYTE;
use super::text::{self, excerpt};
use crate::error::{Error, Result, require};
use crate::space::{Extent, Grid, Raster};

const KEYS: [&str; 10] = [
    "ncols",
    "nrows",
    "xllcorner",
    "yllcorner",
    "xllcenter",
    "yllcenter",
    "cellsize",
    "dx",
    "dy",
    "nodata_value",
];

pub(super) fn read(path: &Path) -> Result<Raster> {
    let text = text::read(path, 512 * MEGABYTE)?;
    let mut words = (1..)
        .zip(text.lines())
        .flat_map(|(line, text)| text.split_whitespace().map(move |word| (line, word)))
        .peekable();
    let number =
        |(line, word): (usize, &str)| {
            let value = word
                .parse::<f64>()
                .or_else(|_| word.replace(',', ".").parse());
            value.ok().filter(|value| !value.is_infinite()).ok_or_else(|| {
            Error::input(format!(
                "line {line}: `{}` is neither a number nor a key of an ASCII grid; correct it",
                excerpt(word)
            ))
        })
        };
    let mut header = BTreeMap::new();
    while let Some((_, key)) =
        words.next_if(|(_, word)| KEYS.contains(&word.to_lowercase().as_str()))
    {
        header.extend(
            words
                .next()
                .map(number)
                .transpose()?
                .map(|value| (key.to_lowercase(), value)),
        );
    }
    let get = |key: &str| {
        header
            .get(key)
            .copied()
            .ok_or_else(|| Error::input(format!("the header has no `{key}`; add it")))
    };
    let (cols, rows) = (get("ncols")?, get("nrows")?);
    require!(
        cols.fract() == 0.0 && rows.fract() == 0.0,
        "the header gives {cols} columns and {rows} rows; both must be whole"
    );
    let (dx, dy) = (
        get("dx").or_else(|_| get("cellsize"))?,
        get("dy").or_else(|_| get("cellsize"))?,
    );
    let west = get("xllcenter")
        .map(|x| x - dx / 2.0)
        .or_else(|_| get("xllcorner"))?;
    let south = get("yllcenter")
        .map(|y| y - dy / 2.0)
        .or_else(|_| get("yllcorner"))?;
    let grid = Grid::new(
        Extent::new(west, south, west + cols * dx, south + rows * dy)?,
        cols as usize,
        rows as usize,
    )?;

    let no_data = get("nodata_value").unwrap_or(-9999.0);
    let value = |word| number(word).map(|value| if value == no_data { f64::NAN } else { value });
    let values: Vec<f64> = words
        .by_ref()
        .take(grid.cols() * grid.rows())
        .map(value)
        .collect::<Result<_>>()?;
    let found = values.len() + words.count();
    let values = Array2::from_shape_vec(grid.shape(), values)
        .ok()
        .filter(|values| values.len() == found);
    let mismatch = || {
        Error::input(format!(
            "the header promises {cols} x {rows} values, but there are {found}; export it again"
        ))
    };
    Raster::new(grid.extent(), values.ok_or_else(mismatch)?)
}
