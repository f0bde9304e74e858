//! The steps from a request to events on a site.

use super::collector::BAD_ROWS;
use super::events::Events;
use super::project::{self, Projection};
use super::report::LoadReport;
use super::request::{CrsChoice, DataRequest};
use super::site::Site;
use super::strays::MainBody;
use super::table::Table;
use super::time::describe_range;
use super::{correction, grid, independence, outside, read, system};
use crate::error::{Result, Warning, require};
use crate::numeric::control::stop_if_cancelled;
use crate::space::{Crs, Grid, Point, Window};

/// The most events from which their centre and their spread are found.
const MOST_FOR_QUANTILES: usize = 100_000;
/// If the middle of the points spans less than this share of the map, it fills about one cell.
const LEAST_MIDDLE_SIDE: f64 = 0.005;

/// Events, the window that they lie in, and a report of how they were read.
#[derive(Debug, Clone)]
pub struct Data {
    pub(crate) events: Events,
    pub(crate) site: Site,
    /// The system that the events were converted from, if that is not the site's.
    pub(super) input_crs: Option<Crs>,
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
        let mut report = LoadReport::default();
        let mut table = read::read_table(self, &mut report).map_err(|error| error.at("points"))?;
        let projection = self.project(&mut table, &mut report)?;
        stop_if_cancelled();
        let body =
            MainBody::of(table.events.points(), projection.origin).keeping_strays(self.keep_strays);
        let grid = self.lay_grid(&table, &body, &projection, &mut report)?;
        let (site, window_area) = Site::read_with_area(&self.site, grid, projection.crs.clone())?;

        outside::drop(
            &mut table.events,
            &site,
            window_area.as_ref(),
            &body,
            &mut report,
        )?;
        if let Some(path) = &self.correct_to {
            correction::correct(&mut table, &site, path, &mut report)
                .map_err(|error| error.at("correct_to"))?;
        }
        self.settle_dates(&mut table, &mut report)
            .map_err(|error| error.at("time"))?;

        stop_if_cancelled();
        let events = table.events;
        for warning in independence::warnings(&events, &report.row_names) {
            report.warn(warning);
        }
        self.check_system(
            &projection,
            &site.own_systems,
            quantile(events.points().locations(), 0.5),
            &mut report,
        )?;
        if self.extent.is_none() && self.site.window.is_none() {
            warn_of_crowding(&events, grid, &mut report);
        }
        report.columns = table.provenance.origin;
        Ok(Data {
            events,
            site,
            input_crs: projection.from,
            report,
            axis_names: table.provenance.axis_names,
            request: self.without_rows(),
        })
    }

    /// Brings the events into the grid's system, and reports which that is.
    fn project(&self, table: &mut Table, report: &mut LoadReport) -> Result<Projection> {
        let mut projection = project::project(table, self, report)
            .map_err(|error| error.context(self.name_points()).at("points"))?;

        let is_left_to_site = matches!(self.crs, CrsChoice::Automatic) && projection.crs.is_none();
        if is_left_to_site {
            let mut systems = self.site.systems()?.into_iter();
            if let Some((path, crs)) = systems.find(|(_, crs)| !crs.is_geographic()) {
                let guess = format!(
                    "the points share the system of {}; `crs` gives their own",
                    path.display()
                );
                report.guess(Warning::new(guess).advising(&["crs"]));
                projection.crs = Some(crs);
            }
        }
        report.system = describe_system(&projection, is_left_to_site);
        if report.is_system_guessed {
            report.system += " (guessed from the numbers)";
        }
        Ok(projection)
    }

    /// Lays the grid over the events that are no strays.
    fn lay_grid(
        &self,
        table: &Table,
        body: &MainBody,
        projection: &Projection,
        report: &mut LoadReport,
    ) -> Result<Grid> {
        let all = table.events.points();
        if !all.locations().iter().any(|&point| body.is_stray(point)) {
            return grid::lay(self, all, projection, report);
        }
        let without_strays = all.select(|event| !body.is_stray(all.locations()[event]));
        grid::lay(self, &without_strays, projection, report)
    }

    /// Deals with the dates that could not be read, in the rows that are still in use.
    fn settle_dates(&self, table: &mut Table, report: &mut LoadReport) -> Result<()> {
        let bad_rows = &table.bad_dates.rows;
        let used_rows = table
            .events
            .drop_where(|_, row| bad_rows.binary_search(&row).is_ok());
        table.bad_dates.rows = used_rows;
        if let Some(error) = table.bad_dates.first_error(|row| report.row_names.one(row))
            && (!self.skip_bad_rows || table.events.is_empty())
        {
            return Err(error);
        }
        report.drop_rows(&table.bad_dates.rows, BAD_ROWS);
        report.time_range = describe_range(table.events.periods());
        Ok(())
    }

    /// Reports where on the earth the events' middle is, and what looks wrong with the systems there.
    fn check_system(
        &self,
        projection: &Projection,
        site_systems: &[Crs],
        middle: Point,
        report: &mut LoadReport,
    ) -> Result<()> {
        let Some(crs) = &projection.crs else {
            return Ok(());
        };
        report.centre = crs.convert(middle, &Crs::lon_lat());
        require!(
            report.centre.is_some(),
            advising["crs"],
            "{}: the points lie round {middle:?}, which is nowhere on the earth in {}; give their \
             true system as `crs`, or none for plain numbers",
            self.name_points(),
            crs.name()
        );
        for warning in system::warnings(crs, middle) {
            report.warn(warning);
        }
        for other in projection.from.iter().chain(site_systems) {
            system::warn_of_doubt(crs, other, middle, report);
        }
        Ok(())
    }
}

/// A quantile along each axis, of one or more points.
fn quantile(points: &[Point], share: f64) -> Point {
    let step = points.len().div_ceil(MOST_FOR_QUANTILES);
    [0, 1].map(|axis| {
        let mut values: Vec<f64> = points
            .iter()
            .step_by(step)
            .map(|point| point[axis])
            .collect();
        values.sort_unstable_by(f64::total_cmp);
        let rank = share * (values.len() - 1) as f64;
        values[rank.floor() as usize].midpoint(values[rank.ceil() as usize])
    })
}

/// Warns if far rows, too many to be strays, have shrunk the rest to a speck of the map. Rows with a
/// lost sign or exchanged coordinates do that.
fn warn_of_crowding(events: &Events, grid: Grid, report: &mut LoadReport) {
    let points = events.points().locations();
    let [west, south] = quantile(points, 0.3);
    let [east, north] = quantile(points, 0.7);
    let extent = grid.extent();
    let side = (east - west).max(north - south);
    if side == 0.0 || side > LEAST_MIDDLE_SIDE * extent.width().max(extent.height()) {
        return;
    }
    let distance = |&event: &usize| (points[event][0] - west).hypot(points[event][1] - south);
    let farthest = (0..points.len()).max_by(|a, b| distance(a).total_cmp(&distance(b)));
    let warning = Warning::new(format!(
        "most points lie in a speck of the map, since others are far away, such as {}; if those have \
         a wrong sign or order, correct them, or leave them out with `where`, a `window` or an `extent`",
        report.row_names.one(events.rows()[farthest.unwrap_or(0)])
    ));
    report.warn(warning.advising(&["where", "window", "extent"]));
}

fn describe_system(projection: &Projection, is_from_site: bool) -> String {
    match (&projection.from, &projection.crs) {
        (_, None) => "none known, so the numbers are taken as they are".to_owned(),
        (Some(from), Some(to)) if from.is_geographic() => {
            format!("longitude and latitude, projected to {}", to.name())
        }
        (Some(from), Some(to)) => format!("{}, converted to {}", from.name(), to.name()),
        (None, Some(crs)) if is_from_site => {
            format!("{}, as the window or the covariate says", crs.name())
        }
        (None, Some(crs)) => crs.name().to_owned(),
    }
}
