//! The steps from a request to events on a site.

use super::events::Events;
use super::project::{self, Projection};
use super::report::LoadReport;
use super::request::{CrsChoice, DataRequest};
use super::site::Site;
use super::strays::MainBody;
use super::table::Table;
use super::{correction, dates, grid, read, system};
use crate::error::Result;
use crate::space::{Crs, Grid, Point, Window};

/// Events, the window that they lie in, and a report of how they were read.
#[derive(Debug, Clone)]
pub struct Data {
    pub(crate) events: Events,
    pub(crate) site: Site,
    pub(crate) report: LoadReport,
    /// What the file calls x and y.
    pub(crate) axis_names: [String; 2],
    /// What was asked for, from which a spec can be written that loads the same again.
    pub(crate) request: DataRequest,
}

impl Data {
    /// The events, all of which lie in the window.
    pub fn events(&self) -> &Events {
        &self.events
    }

    /// The grid, and which of its cells can hold events.
    pub fn window(&self) -> &Window {
        &self.site.window
    }

    /// The projected system that the events and the grid are in, if one is known.
    pub fn crs(&self) -> Option<&Crs> {
        self.site.crs.as_ref()
    }

    /// The choices that were made, and the rows that were dropped.
    pub fn report(&self) -> &LoadReport {
        &self.report
    }
}

impl DataRequest {
    /// Reads the files, projects the points if they are in degrees, and lays a grid over them.
    pub fn load(&self) -> Result<Data> {
        let mut table = read::read_table(self).map_err(|error| error.at("points"))?;
        let mut report = LoadReport::default();
        report.rows_read = table.row_count();
        report.drop_rows(
            table.events.row_noun,
            &table.blank_rows,
            "with no coordinates or no weight",
        );

        let projection = self.project(&mut table, &mut report)?;
        let body = MainBody::of(table.locations());
        let grid = self.lay_grid(&table, &body, &projection, &mut report)?;
        let site = Site::read(&self.site, grid, projection.crs)?;

        drop_outside(&mut table, &site.window, &body, &mut report)?;
        if let Some(path) = &self.correct_to {
            correction::correct(&mut table, &site, path, &mut report)
                .map_err(|error| error.at("correct_to"))?;
        }

        let mut events = table.events;
        if let Some(texts) = &table.dates {
            let times = dates::read_column(texts, self.date_format.as_deref(), |event| {
                events.name_row(event)
            });
            events.times = Some(times.map_err(|error| error.at("time"))?);
        }
        report.columns = table.provenance.origin;
        Ok(Data {
            events,
            site,
            report,
            axis_names: table.provenance.axis_names,
            request: self.clone(),
        })
    }

    /// Brings the events into the grid's system, and reports which that is.
    fn project(&self, table: &mut Table, report: &mut LoadReport) -> Result<Projection> {
        let mut projection = project::project(table, self)
            .map_err(|error| error.context(self.points.display()).at("points"))?;
        report.drop_rows(
            table.events.row_noun,
            &projection.lost_rows,
            "strays that cannot be projected with the rest",
        );

        let is_automatic = matches!(self.crs, CrsChoice::Automatic);
        let is_left_to_site = is_automatic && projection.crs.is_none();
        if is_left_to_site {
            projection.crs = system::of_site(&self.site)?;
        }
        report.system = describe_system(&projection, is_left_to_site);
        report.is_system_guessed =
            is_automatic && table.provenance.coordinates.are_bare() && projection.from.is_some();
        if report.is_system_guessed {
            report.system += " (guessed from the numbers)";
        }
        Ok(projection)
    }

    /// Lays the grid over the events that are no strays, and checks the system where they lie.
    fn lay_grid(
        &self,
        table: &Table,
        body: &MainBody,
        projection: &Projection,
        report: &mut LoadReport,
    ) -> Result<Grid> {
        let all = table.events.points();
        let without_strays = all.select(|event| !body.is_stray(all.locations()[event]));
        if let Some(crs) = &projection.crs
            && let Some(&place) = without_strays.locations().first()
        {
            for warning in system::warnings(crs, place) {
                report.warn(warning);
            }
        }
        grid::lay(self, &without_strays, projection, report)
    }
}

fn describe_system(projection: &Projection, is_from_site: bool) -> String {
    match (&projection.from, &projection.crs) {
        (_, None) => "none known, so the numbers are taken as they are".to_owned(),
        (Some(from), Some(to)) if from.is_geographic() => {
            format!("longitude and latitude, projected to {to}")
        }
        (Some(from), Some(to)) => format!("{from}, converted to {to}"),
        (None, Some(crs)) if is_from_site => format!("{crs}, as the window or the covariate says"),
        (None, Some(crs)) => crs.to_string(),
    }
}

/// Drops the events that lie outside the window. Strays are reported apart from the others, since
/// they are faults in the file and not the user's choice.
fn drop_outside(
    table: &mut Table,
    window: &Window,
    body: &MainBody,
    report: &mut LoadReport,
) -> Result<()> {
    window
        .require_some(table.events.points())
        .map_err(|error| error.at("points"))?;
    let noun = table.events.row_noun;
    let strays = drop_where(table, |point| {
        window.cell_of(point).is_none() && body.is_stray(point)
    });
    report.drop_rows(noun, &strays, "strays far from the rest");
    let others = drop_where(table, |point| window.cell_of(point).is_none());
    report.drop_rows(noun, &others, "outside the window or the extent");
    Ok(())
}

/// Drops the events that pass a test, and returns their rows.
fn drop_where(table: &mut Table, is_dropped: impl Fn(Point) -> bool) -> Vec<u32> {
    let points = table.locations();
    // Usually there are none, and then the events need not be copied.
    if !points.iter().any(|&point| is_dropped(point)) {
        return Vec::new();
    }
    let places: Vec<Option<Point>> = points
        .iter()
        .map(|&point| (!is_dropped(point)).then_some(point))
        .collect();
    table.relocate(&places)
}
