//! Where a raster lies in another coordinate system, which may have no place for all of it.
//!
//! A projection is made for one part of the Earth. Far from there it fails or folds over, so the
//! outline of a global raster says nothing of what the raster covers.

use crate::error::{Error, Result};
use crate::space::{Conversion, Extent, Point};

/// The steps along each side of the lattice on which a conversion is tested for folds.
const TEST_STEPS: usize = 16;
/// The share of an extent's size by which a tested point may be off. A fold moves it much more.
const TEST_SLACK: f64 = 0.01;
/// The surroundings of an extent reach this many times its size beyond each edge. So even a quarter
/// of them is far larger than the events need, as the whole raster would be.
const SURROUNDINGS: f64 = 5.0;
/// The steps along each side of the surroundings. The raster's edge is found to within one, which
/// is 4% of the extent in their middle.
const SEARCH_STEPS: usize = 256;

/// The converted `extent` of a raster, or else that of its part in the surroundings of `near`.
pub(super) fn extent_near(extent: Extent, conversion: Conversion, near: Extent) -> Result<Extent> {
    let Conversion { from, to } = conversion;
    if let Ok(whole) = from.convert_extent(extent, to)
        && converts_faithfully(extent, conversion, padded(whole, TEST_SLACK)?)
    {
        return Ok(whole);
    }

    let surroundings = padded(near, SURROUNDINGS)?;
    let step_x = surroundings.width() / SEARCH_STEPS as f64;
    let step_y = surroundings.height() / SEARCH_STEPS as f64;
    let covered = lattice(surroundings, SEARCH_STEPS)
        .filter(|&point| covers(extent, conversion, point))
        .flat_map(|[x, y]| [[x - step_x, y - step_y], [x + step_x, y + step_y]]);
    Extent::around(covered).map_err(|_| {
        Error::input(format!(
            "the raster over {extent} in {from} lies far from the events over {near} in {to}; give \
             one that covers them, or check both coordinate systems"
        ))
    })
}

/// Whether points all over the raster land within `bounds`, and come back to where they were.
fn converts_faithfully(
    extent: Extent,
    Conversion { from, to }: Conversion,
    bounds: Extent,
) -> bool {
    lattice(extent, TEST_STEPS).all(|[x, y]| {
        let there = from
            .convert([x, y], to)
            .filter(|&point| bounds.contains(point));
        let Some([back_x, back_y]) = there.and_then(|point| to.convert(point, from)) else {
            return false;
        };
        let mut error_x = (back_x - x).abs();
        if from.is_geographic() {
            error_x = error_x.min((error_x - 360.0).abs());
        }
        error_x <= TEST_SLACK * extent.width() && (back_y - y).abs() <= TEST_SLACK * extent.height()
    })
}

/// Whether the raster covers a point of the other system.
fn covers(extent: Extent, Conversion { from, to }: Conversion, point: Point) -> bool {
    let Some([x, y]) = to.convert(point, from) else {
        return false;
    };
    let turns: &[f64] = if from.is_geographic() {
        &[0.0, 360.0, -360.0]
    } else {
        &[0.0]
    };
    turns.iter().any(|turn| extent.contains([x + turn, y]))
}

/// The extent with each edge moved out by a share of its size.
fn padded(extent: Extent, share: f64) -> Result<Extent> {
    let margin_x = share * extent.width();
    let margin_y = share * extent.height();
    Extent::new(
        extent.west() - margin_x,
        extent.south() - margin_y,
        extent.east() + margin_x,
        extent.north() + margin_y,
    )
}

/// Evenly spaced points over an extent, its edges included.
fn lattice(extent: Extent, steps: usize) -> impl Iterator<Item = Point> {
    let indices = ndarray::indices((steps + 1, steps + 1));
    indices.into_iter().map(move |(up, across)| {
        [
            extent.west() + extent.width() * across as f64 / steps as f64,
            extent.south() + extent.height() * up as f64 / steps as f64,
        ]
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::space::Crs;

    /// Where a raster in degrees lies in a UTM zone, for 10 km of events round a place.
    fn found(raster: [f64; 4], code: u32, place: Point) -> Result<(Extent, Extent)> {
        let from = &Crs::lon_lat();
        let to = &Crs::from_code(code)?;
        let [x, y] = from.convert(place, to).unwrap();
        let near = Extent::new(x - 5e3, y - 5e3, x + 5e3, y + 5e3)?;
        let raster = Extent::try_from(raster.to_vec())?;
        Ok((extent_near(raster, Conversion { from, to }, near)?, near))
    }

    #[test]
    fn a_global_or_continental_raster_surrounds_the_events() {
        for (raster, code, place) in [
            ([-180.0, -90.0, 180.0, 90.0], 32630, [-1.5, 53.8]),
            ([-180.0, -60.0, 180.0, 84.0], 32760, [180.0, -17.0]),
            ([0.0, -90.0, 360.0, 90.0], 32616, [-87.7, 41.9]),
            ([-25.0, 0.0, 180.0, 80.0], 32630, [-1.5, 53.8]),
        ] {
            let (extent, near) = found(raster, code, place).unwrap();
            assert_eq!(extent.overlap(&near), Some(near), "{raster:?}");
            assert!(extent.area() > 100.0 * near.area(), "{raster:?}");
        }
    }

    #[test]
    fn the_edge_of_a_continental_raster_is_found() {
        // The zone's central meridian is at 3 degrees west, where x is 500,000.
        let (extent, _) = found([-3.0, 0.0, 180.0, 80.0], 32630, [-2.99, 53.8]).unwrap();
        assert!((499_500.0..=500_000.0).contains(&extent.west()), "{extent}");
    }

    #[test]
    fn a_country_is_converted_whole() {
        let (extent, _) = found([-8.0, 50.0, 2.0, 59.0], 32630, [-1.5, 53.8]).unwrap();
        assert!((1.00e6..1.03e6).contains(&extent.height()), "{extent}");
    }

    #[test]
    fn a_raster_of_the_other_hemisphere_is_refused() {
        let error = found([60.0, -60.0, 180.0, 60.0], 32630, [-1.5, 53.8]).unwrap_err();
        assert!(error.to_string().contains("far from the events"));
    }
}
