//! Tells the main body of the points from strays: placeholders and failed geocodes, which lie far
//! away and would stretch the map until the rest filled one cell.

use crate::space::Point;

/// A stray lies more than this many times the size of the core away from it. That is beyond a
/// city's outskirts, and well short of a placeholder in another state.
const STRAY_DISTANCE: f64 = 4.0;
/// Among fewer points there is no main body for one to stray from.
const FEWEST_FOR_STRAYS: usize = 5;
/// The percentage of the points that the core leaves out on each side, so that strays do not count
/// towards its size.
const TRIMMED_PERCENT: usize = 3;
/// The fewest points that are left out on each side, since a small file may have a few strays too.
const FEWEST_TRIMMED: usize = 3;
/// With fewer points, trimming would cut into the main body.
const FEWEST_FOR_TRIMMING: usize = 20;

/// The bounds of all but the outermost few points. Unlike an extent, they may enclose no area.
#[derive(Clone, Copy)]
pub(super) struct Core {
    pub west: f64,
    pub south: f64,
    pub east: f64,
    pub north: f64,
}

impl Core {
    /// The core of one or more points.
    pub fn of(points: &[Point]) -> Self {
        let [west, east] = trimmed_range(points.iter().map(|&[x, _]| x).collect());
        let [south, north] = trimmed_range(points.iter().map(|&[_, y]| y).collect());
        Self {
            west,
            south,
            east,
            north,
        }
    }

    /// The core with x and y exchanged.
    pub fn transposed(self) -> Self {
        Self {
            west: self.south,
            south: self.west,
            east: self.north,
            north: self.east,
        }
    }

    pub fn longer_side(self) -> f64 {
        (self.east - self.west).max(self.north - self.south)
    }

    /// How far outside a point lies, along the axis on which that is farther.
    pub fn distance_to(self, [x, y]: Point) -> f64 {
        let across = (self.west - x).max(x - self.east);
        let up = (self.south - y).max(y - self.north);
        across.max(up)
    }
}

/// The least and the greatest of the values, but for the outermost few.
fn trimmed_range(mut values: Vec<f64>) -> [f64; 2] {
    let count = values.len();
    let trimmed = if count < FEWEST_FOR_TRIMMING {
        0
    } else {
        (count * TRIMMED_PERCENT / 100).max(FEWEST_TRIMMED)
    };
    [trimmed, count - 1 - trimmed].map(|rank| {
        let (_, &mut value, _) = values.select_nth_unstable_by(rank, f64::total_cmp);
        value
    })
}

/// The points but for those at (0, 0), which is how many files mark an unknown place. If there are
/// no others, it is all of them.
pub(super) fn without_placeholders(points: &[Point]) -> Vec<Point> {
    let known: Vec<Point> = points
        .iter()
        .copied()
        .filter(|&point| point != [0.0, 0.0])
        .collect();
    if known.is_empty() {
        points.to_vec()
    } else {
        known
    }
}

/// The ground on which most of the points lie.
pub(super) struct MainBody {
    core: Core,
    /// How far from the core a point may lie without being a stray.
    reach: f64,
}

impl MainBody {
    /// The main body of one or more points.
    pub fn of(points: &[Point]) -> Self {
        let known = without_placeholders(points);
        let core = Core::of(&known);
        let has_scale = known.len() >= FEWEST_FOR_STRAYS && core.longer_side() > 0.0;
        let reach = if has_scale {
            STRAY_DISTANCE * core.longer_side()
        } else {
            f64::INFINITY
        };
        Self { core, reach }
    }

    pub fn is_stray(&self, point: Point) -> bool {
        self.core.distance_to(point) > self.reach
    }
}
