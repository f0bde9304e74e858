//! Deals with the events that the window's cells do not hold.

use super::area::Area;
use super::edge::Outline;
use super::events::Events;
use super::report::LoadReport;
use super::site::Site;
use super::strays::MainBody;
use crate::error::{Error, Result, Warning};
use crate::io::number::significant;
use crate::space::{Crs, Window};

/// A move of more cells than this is to another shore, and not across the edge of a cell.
const MOST_USUAL_CELLS_MOVED: f64 = 2.0;
/// An image is likely upside down if turning it would halve the events outside it, and those are
/// more than this share of all.
const LEAST_SHARE_OUTSIDE: f64 = 0.02;

/// Moves the events at the window's edge into its cells, and drops those outside. Strays are reported
/// apart from the others, since they are faults in the file and not the user's choice.
pub(super) fn drop(
    events: &mut Events,
    site: &Site,
    window_area: Option<&Area>,
    body: &MainBody,
    report: &mut LoadReport,
) -> Result<()> {
    let window = &site.window;
    if let Some(area) = window_area {
        if let Some(layer) = &area.layer {
            report.guess_layer("the window is", layer, &["window_layer"]);
        }
        keep_at_edge(events, site, area, report);
        check_direction(events, site, area, report)?;
    }
    window
        .require_some(events.points())
        .map_err(|error| error.at("points"))?;

    let is_outside = |point| window.cell_of(point).is_none();
    let is_kept_by_option =
        |&point: &_| is_outside(point) && body.is_stray(point) && !body.is_placeholder(point);
    if window_area.is_none() && events.points().locations().iter().any(is_kept_by_option) {
        let guess = "the points far from the rest are mistakes; `keep_strays` keeps them";
        report.guess(Warning::new(guess).advising(&["keep_strays"]));
    }
    let placeholders =
        events.drop_where(|point, _| is_outside(point) && body.is_placeholder(point));
    report.drop_rows(
        &placeholders,
        "strays at a placeholder such as (0, 0), far from the rest",
    );
    let strays = events.drop_where(|point, _| is_outside(point) && body.is_stray(point));
    report.drop_rows(&strays, "strays far from the rest");
    let others = events.drop_where(|point, _| is_outside(point));
    report.drop_rows(&others, "outside the window or the extent");
    Ok(())
}

fn keep_at_edge(events: &mut Events, site: &Site, area: &Area, report: &mut LoadReport) {
    let Some(region) = area.polygons() else {
        return;
    };
    let mut outline = Outline::new(region, &site.window);
    let mut farthest: f64 = 0.0;
    for location in events.points.locations_mut() {
        if let Some(place) = outline.new_place(*location) {
            farthest = farthest.max((place[0] - location[0]).hypot(place[1] - location[1]));
            report.moved_at_edge += 1;
            *location = place;
        }
    }
    let grid = site.window.grid();
    if farthest > MOST_USUAL_CELLS_MOVED * grid.cell_width().max(grid.cell_height()) {
        let warning = Warning::new(format!(
            "some points lie in parts of the window that are narrower than a cell, and were moved up \
             to {} {} to the nearest cell inside; a smaller `cell` keeps them in place",
            significant(farthest, 2),
            site.crs.as_ref().map_or("units", Crs::unit)
        ));
        report.warn(warning.advising(&["cell"]));
    }
}

/// Says so if the events would fit a mask better with y running the other way.
fn check_direction(
    events: &Events,
    site: &Site,
    area: &Area,
    report: &mut LoadReport,
) -> Result<()> {
    let Some(turned) = area.cells_upside_down() else {
        return Ok(());
    };
    let turned = Window::new(site.window.grid(), turned)?;
    let count_outside = |window: &Window| {
        let locations = events.points().locations().iter();
        locations
            .filter(|&&point| window.cell_of(point).is_none())
            .count()
    };
    let outside = count_outside(&site.window);
    let outside_if_turned = count_outside(&turned);
    if 2 * outside_if_turned >= outside
        || (outside as f64) < LEAST_SHARE_OUTSIDE * events.len() as f64
    {
        if !site.y_down {
            let guess = "y runs up the image; `y_down` makes it run down, as rows of pixels do";
            report.guess(Warning::new(guess).advising(&["y_down"]));
        }
        return Ok(());
    }
    let remedy = if site.y_down {
        "if y runs up, leave out `y_down`"
    } else {
        "if y runs down, as rows of pixels do, give `y_down`"
    };
    let message = format!(
        "{outside} points lie outside {}, and {outside_if_turned} would with the image upside down; \
         {remedy}",
        area.path().display()
    );
    if outside == events.len() {
        return Err(Error::input(message).advising(&["y_down"]).at("points"));
    }
    report.warn(Warning::new(message).advising(&["y_down"]));
    Ok(())
}
