//! Moves events into the cells that they must lie in, such as burglaries into cells with housing
//! (Woodworth et al. 2014). An event that is too far from any such cell is dropped.

use std::path::Path;

use ndarray::Array2;

use super::area::Area;
use super::report::LoadReport;
use super::site::Site;
use super::table::Table;
use crate::error::{Result, Warning, require};
use crate::space::{Point, Window};

/// The farthest that an event is moved, in cells, as in the paper.
const REACH: usize = 2;

/// Corrects the events to the polygons or the raster in a file.
pub(super) fn correct(
    table: &mut Table,
    site: &Site,
    path: &Path,
    report: &mut LoadReport,
) -> Result<()> {
    let window = &site.window;
    let touched = Area::read(path, None, site.frame())?.touched_cells()?;
    let allowed = touched & window.mask();

    let is_moved =
        |&&point: &&Point| corrected(point, window, &allowed).is_some_and(|to| to != point);
    let moved = table.locations().iter().filter(is_moved).count();
    let dropped = table
        .events
        .relocate(|point| corrected(point, window, &allowed));
    require!(
        !table.events.is_empty(),
        "no event lies within two cells of these; check the file"
    );

    let warning = Warning::new(format!(
        "the correction moved {moved} events and dropped {}",
        dropped.len()
    ));
    report.drop_rows_with_warning(&dropped, "too far from the cells to correct to", warning);
    Ok(())
}

/// The point itself if its cell is allowed, or else the nearest centre of an allowed cell within
/// reach.
fn corrected(point: Point, window: &Window, allowed: &Array2<bool>) -> Option<Point> {
    let cell = window.cell_of(point)?;
    if allowed[cell] {
        return Some(point);
    }
    cells_within_reach(cell)
        .filter(|&near| allowed.get(near) == Some(&true))
        .map(|near| window.grid().centre(near))
        .min_by(|&a, &b| distance(a, point).total_cmp(&distance(b, point)))
}

/// The cells in a disc round a cell. Some may lie past the grid's last row or column.
fn cells_within_reach((row, col): (usize, usize)) -> impl Iterator<Item = (usize, usize)> {
    let rows = row.saturating_sub(REACH)..=row + REACH;
    let cols = col.saturating_sub(REACH)..=col + REACH;
    rows.flat_map(move |i| cols.clone().map(move |j| (i, j)))
        .filter(move |(i, j)| i.abs_diff(row).pow(2) + j.abs_diff(col).pow(2) <= REACH * REACH)
}

fn distance(a: Point, b: Point) -> f64 {
    (a[0] - b[0]).hypot(a[1] - b[1])
}
