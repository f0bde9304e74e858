//! Draws figures.
//!
//! A [`Sheet`] is a grid of plots: maps, charts and rankings. It is laid out once, as a scene of
//! images, lines, polygons and texts, and that scene is then written as PNG or as SVG. So the two
//! files of a figure show the same thing. For PDF it is laid out again, to fit a journal's page.

mod axis;
mod canvas;
mod chart;
mod colour;
mod dots;
mod font;
mod legend;
mod map;
mod map_image;
mod pdf;
mod pdf_font;
mod plot;
mod png;
mod print;
mod range;
mod ranking;
mod scatter;
mod scene;
mod shaded_map;
mod shades;
mod sheet;
mod svg;

pub(crate) use chart::{Chart, DataPoint, Line, Stroke};
pub(crate) use map::{Map, Outline};
pub(crate) use plot::Plot;
pub(crate) use ranking::{Ranking, RankingCell, RankingRow};
pub(crate) use scatter::{LabelledPoint, Scatter};
pub(crate) use shaded_map::ShadedMap;
pub(crate) use shades::Shades;
pub(crate) use sheet::Sheet;
