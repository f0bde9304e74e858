//! Finds the columns that hold the coordinates.

use super::cell::{has_doubtful_comma, is_number, is_wkt, number, pair};
use super::dialect::Dialect;
use super::{Columns, Coordinates};
use crate::error::{Error, Result, require};
use crate::io::text::excerpt;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Role {
    Longitude,
    Latitude,
    X,
    Y,
}

const WORDS: [(Role, &[&str]); 4] = [
    (
        Role::Longitude,
        &[
            "lon",
            "long",
            "lng",
            "longitude",
            "longitud",
            "longitudine",
            "länge",
            "laenge",
            "längengrad",
            "decimallongitude",
            "londd",
        ],
    ),
    (
        Role::Latitude,
        &[
            "lat",
            "latitude",
            "latitud",
            "latitudine",
            "breite",
            "breitengrad",
            "decimallatitude",
            "latdd",
        ],
    ),
    (
        Role::X,
        &[
            "x",
            "easting",
            "eastings",
            "east",
            "xcoord",
            "xcoordinate",
            "coordx",
            "utmx",
            "rechtswert",
            "este",
        ],
    ),
    (
        Role::Y,
        &[
            "y",
            "northing",
            "northings",
            "north",
            "ycoord",
            "ycoordinate",
            "coordy",
            "utmy",
            "hochwert",
            "norte",
        ],
    ),
];

/// What a column's name says it holds, and the rest of the name, which its partner should share.
pub(super) fn role(name: &str) -> Option<(Role, String)> {
    let mut spaced = String::new();
    for c in name.chars() {
        let starts_word =
            spaced.ends_with(char::is_lowercase) && (c.is_uppercase() || c.is_ascii_digit());
        spaced.extend(
            starts_word
                .then_some(' ')
                .into_iter()
                .chain([if c.is_alphanumeric() { c } else { ' ' }]),
        );
    }
    let lower = spaced.to_lowercase();
    let words: Vec<&str> = lower.split_whitespace().collect();
    let role_of = |word: &str| {
        WORDS
            .iter()
            .find(|(_, known)| known.contains(&word))
            .map(|(role, _)| *role)
    };
    let roles: Vec<Role> = words.iter().filter_map(|word| role_of(word)).collect();
    // "Longitude (x)" has one role, but "lat long" is a pair in one column.
    let names_both = |a, b| roles.contains(&a) && roles.contains(&b);
    let role = roles.iter().min_by_key(|role| **role as u8).filter(|_| {
        words.len() <= 5
            && !names_both(Role::Longitude, Role::Latitude)
            && !names_both(Role::X, Role::Y)
    })?;
    Some((
        *role,
        words
            .into_iter()
            .filter(|word| role_of(word).is_none())
            .collect::<Vec<_>>()
            .join(" "),
    ))
}

#[derive(Clone, Copy)]
pub(super) enum Source {
    Two(usize, usize),
    /// One column with both numbers, and whether y comes first.
    One(usize, bool),
}

pub(super) struct Choice {
    pub source: Source,
    pub coordinates: Coordinates,
    pub origin: String,
}

impl Dialect {
    pub fn name(&self, column: usize) -> String {
        self.names
            .as_ref()
            .map_or(format!("column {}", column + 1), |names| {
                excerpt(&names[column])
            })
    }

    /// The column with a name, in any case, or with a number from 1.
    pub fn column(&self, name: &str) -> Result<usize> {
        let names = self.names.as_deref().unwrap_or_default();
        let matching = |same: &dyn Fn(&str) -> bool| {
            (0..names.len())
                .filter(|&column| same(&names[column]))
                .collect::<Vec<_>>()
        };
        let exact = matching(&|other| other == name);
        match (if exact.is_empty() {
            matching(&|other| other.to_lowercase() == name.to_lowercase())
        } else {
            exact
        })[..]
        {
            [column] => Ok(column),
            [] => name
                .parse()
                .ok()
                .filter(|number| (1..=self.width).contains(number))
                .map(|number: usize| number - 1)
                .ok_or_else(|| match names {
                    [] => Error::input(format!(
                        "the file has no header, so no column `{name}`; give a number from 1 to {}",
                        self.width
                    )),
                    _ => Error::unknown(
                        "column",
                        name,
                        &names.iter().map(|name| excerpt(name)).collect::<Vec<_>>(),
                    ),
                }),
            _ => Err(Error::input(format!(
                "several columns are called `{name}`; give its number in place of its name"
            ))),
        }
    }

    fn role(&self, column: usize) -> Option<(Role, String)> {
        role(&self.names.as_ref()?[column])
    }

    /// Two columns with these roles and otherwise like names. Those that have numbers come first, then the plainest.
    fn partners(&self, first: Role, second: Role) -> Option<(usize, usize)> {
        let could_be = |column: usize, wanted: Role| {
            let is_text =
                self.values(column).next().is_some() && !self.values(column).any(is_number);
            self.role(column)
                .filter(|(role, _)| *role == wanted && !is_text)
                .map(|(_, rest)| (column, rest))
        };
        let all = |wanted: Role| {
            (0..self.width)
                .filter_map(|column| could_be(column, wanted))
                .collect::<Vec<_>>()
        };
        let (firsts, seconds) = (all(first), all(second));
        let pairs = firsts
            .iter()
            .flat_map(|a| seconds.iter().map(move |b| (a, b)));
        let best = pairs.min_by_key(|((x, rest), (_, other))| {
            (
                rest != other,
                self.values(*x).next().is_none(),
                !rest.is_empty(),
            )
        });
        best.map(|((x, _), (y, _))| (*x, *y))
    }

    fn two(&self, (x, y): (usize, usize), is_certain: bool) -> Result<Choice> {
        let coordinates = match [x, y].map(|column| self.role(column).map(|(role, _)| role)) {
            [Some(Role::Longitude), Some(Role::Latitude)]
            | [Some(Role::Latitude), Some(Role::Longitude)] => Coordinates::LonLat,
            _ if is_certain => Coordinates::Plane,
            _ => Coordinates::Unknown,
        };
        // Where semicolons part the cells, points often group thousands.
        let is_doubtful = |column| {
            self.values(column)
                .all(|cell| !cell.contains(',') && has_doubtful_comma(&cell.replace('.', ",")))
        };
        let doubt = self
            .values(x)
            .next()
            .filter(|_| self.delimiter == b';' && is_doubtful(x) && is_doubtful(y));
        let doubt = doubt.map(|cell| {
            format!("; the point in `{cell}` is taken to mark decimals, so remove any that group thousands")
        });
        Ok(Choice {
            source: Source::Two(x, y),
            coordinates,
            origin: format!(
                "x from `{}`, y from `{}`{}",
                self.name(x),
                self.name(y),
                doubt.unwrap_or_default()
            ),
        })
    }

    fn one(&self, column: usize) -> Result<Choice> {
        let pairs: Vec<[f64; 2]> = self.values(column).filter_map(pair).collect();
        let mostly = |test: &dyn Fn(&[f64; 2]) -> bool| {
            2 * pairs.iter().filter(|pair| test(pair)).count() > pairs.len()
        };
        let name = self.name(column).to_lowercase();
        let before = |a: &[&str], b: &str| {
            a.iter()
                .filter_map(|a| name.find(a))
                .any(|a| name.find(b).is_some_and(|b| a < b))
        };
        // People and portals write latitude first. Well-known text and JSON arrays have x first.
        let is_x_first = self
            .values(column)
            .any(|cell| is_wkt(cell) || cell.starts_with('['))
            || before(&["lon", "lng"], "lat")
            || name.replace(|c: char| !c.is_alphanumeric(), "") == "xy"
            || !mostly(&|[first, second]| first.abs() <= 90.0 && second.abs() <= 360.0);
        let order = if is_x_first {
            "x or longitude first"
        } else {
            "latitude first"
        };
        Ok(Choice {
            source: Source::One(column, !is_x_first),
            coordinates: Coordinates::LikelyLonLat,
            origin: format!("both from `{}`, assuming {order}", self.name(column)),
        })
    }

    pub fn choose(&self, wanted: Columns) -> Result<Choice> {
        match (
            wanted.x.map(|name| self.column(name)).transpose()?,
            wanted.y.map(|name| self.column(name)).transpose()?,
        ) {
            (Some(x), Some(y)) if x != y => return self.two((x, y), true),
            (None, None) => {}
            (x, y) => {
                let column = x.or(y).unwrap_or(0);
                require!(
                    self.holds(column, |cell| pair(cell).is_some()),
                    "`{}` does not hold both coordinates; name two columns, for x and for y",
                    self.name(column)
                );
                return self.one(column);
            }
        }
        let (degrees, plane) = (
            self.partners(Role::Longitude, Role::Latitude),
            self.partners(Role::X, Role::Y),
        );
        let mut named = if wanted.prefers_plane {
            [plane, degrees]
        } else {
            [degrees, plane]
        };
        named.sort_by_key(|pair| pair.is_none_or(|(x, _)| self.values(x).next().is_none()));
        if let Some(pair) = named.into_iter().flatten().next() {
            return self.two(pair, true);
        }
        if let Some(column) =
            (0..self.width).find(|&column| self.holds(column, |cell| pair(cell).is_some()))
        {
            return self.one(column);
        }
        let taken = [wanted.weight, wanted.label].map(|name| self.column(name?).ok());
        let numeric: Vec<usize> = (0..self.width)
            .filter(|&column| !taken.contains(&Some(column)) && self.holds(column, is_number))
            .collect();
        let is_fractional = |column: &usize| {
            self.values(*column).any(|cell| {
                number(cell, true)
                    .ok()
                    .flatten()
                    .is_some_and(|value| value.fract() != 0.0)
            })
        };
        let fractional: Vec<usize> = numeric.iter().copied().filter(is_fractional).collect();
        // Names that say nothing of coordinates are trusted only when there is nothing else in the file.
        match (self.names.is_none(), &numeric[..], &fractional[..]) {
            (false, &[x, y], _) if self.width == 2 + taken.iter().flatten().count() => {
                self.two((x, y), true)
            }
            (true, &[x, y], _) | (true, _, &[x, y]) | (true, &[x @ 0, y @ 1, ..], &[0, 1, ..]) => {
                self.two((x, y), false)
            }
            _ => {
                let found: Vec<String> = (0..self.width.min(40))
                    .map(|column| format!("`{}`", self.name(column)))
                    .collect();
                Err(Error::input(format!(
                    "no pair of columns looks like coordinates; name them with --x and --y, or `x` and `y` in a spec. The columns are {}",
                    found.join(", ")
                )))
            }
        }
    }
}
