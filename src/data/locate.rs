//! Places further points on the grid of loaded data, and brings places on it back.

use super::load::Data;
use super::read;
use super::report::LoadReport;
use super::request::{CrsChoice, DataRequest};
use super::table::{Coordinates, Table};
use crate::error::{Result, require};
use crate::space::{Crs, Point};

impl Data {
    /// The system that the points were given in, if one is known.
    pub fn input_crs(&self) -> Option<&Crs> {
        self.input_crs.as_ref().or(self.crs())
    }

    /// A place on the grid in the system that the points were given in, if it has one there.
    pub fn to_input_crs(&self, place: Point) -> Option<Point> {
        match self.crs().zip(self.input_crs()) {
            Some((grid, input)) => grid.convert(place, input),
            None => Some(place),
        }
    }

    /// Reads further points, and gives each usable row's number with its place in the grid's system.
    /// A point that the system cannot show, as on the far side of the earth, has no place.
    ///
    /// They are taken to be in the request's `crs`, or else in the system that they name, or else in
    /// [`Self::input_crs`]. Nothing is guessed from their numbers, and none is dropped as a stray.
    pub fn locate(&self, request: &DataRequest) -> Result<Vec<(u32, Option<Point>)>> {
        let Some(table) = read::read_any(request, &mut LoadReport::default())? else {
            return Ok(Vec::new());
        };
        let own = self.system_of(&table, request)?;
        let is_unordered = matches!(
            table.provenance.coordinates,
            Coordinates::Unknown | Coordinates::UnorderedDegrees
        );
        let is_swapped = is_unordered && self.report.is_order_swapped;

        let mut places = Vec::with_capacity(table.events.len());
        for (&row, &[x, y]) in table.events.rows().iter().zip(table.locations()) {
            let point = if is_swapped { [y, x] } else { [x, y] };
            let place = match own.as_ref().zip(self.crs()) {
                Some((own, grid)) => own.convert(point, grid),
                None => Some(point),
            };
            places.push((row, place));
        }
        Ok(places)
    }

    /// The system to convert a table's points from, or `None` to leave them as they are.
    fn system_of(&self, table: &Table, request: &DataRequest) -> Result<Option<Crs>> {
        let Some(input) = self.input_crs() else {
            require!(
                !matches!(request.crs, CrsChoice::System(_)),
                advising["crs"],
                "the map has no coordinate system to convert the points to; leave out `crs`"
            );
            return Ok(None);
        };
        let own = match (&request.crs, &table.provenance.coordinates) {
            (CrsChoice::Plain, _) => return Ok(None),
            (CrsChoice::System(crs), _) | (_, Coordinates::Declared(crs)) => crs.clone(),
            (_, Coordinates::LonLat | Coordinates::UnorderedDegrees) if !input.is_geographic() => {
                Crs::lon_lat()
            }
            _ => input.clone(),
        };
        let could_be_degrees = |point: &Point| point.iter().all(|value| value.abs() <= 360.0);
        require!(
            !own.is_geographic() || table.locations().iter().any(could_be_degrees),
            advising["crs"],
            "{:?} is no longitude and latitude, which the map's points were given in; give these \
             points' system as `crs`",
            table.locations()[0]
        );
        Ok(Some(own))
    }
}
