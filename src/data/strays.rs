//! Tells the main body of the points from strays: placeholders and failed geocodes, which lie far
//! away and would stretch the map until the rest filled one cell.

use crate::space::{Point, Points};

/// A stray lies more than this many times the size of the core away from it. That is beyond a
/// city's outskirts, and well short of a placeholder in another state.
const STRAY_DISTANCE: f64 = 4.0;
/// A location that is repeated exactly is a placeholder beyond this many, whatever its share of the
/// rows. Nearer, it may be a hospital or a station that the town's events are recorded at.
const PLACEHOLDER_DISTANCE: f64 = 10.0;
/// Within this many, far points may be a second town, and the map still has room for both.
const TOWN_DISTANCE: f64 = 20.0;
/// They are one if they have at least this many distinct locations, and this share of the points.
const FEWEST_FOR_TOWN: usize = 10;
const LEAST_SHARE_FOR_TOWN: f64 = 0.01;
/// Among fewer points there is no main body for one to stray from.
const FEWEST_FOR_STRAYS: usize = 5;
/// The percentage of the points that the core leaves out on each side, so that strays do not count
/// towards its size.
const TRIMMED_PERCENT: usize = 3;
/// The fewest points that are left out on each side, since a small file may have a few strays too.
const FEWEST_TRIMMED: usize = 3;
/// With fewer points, trimming would cut into the main body.
const FEWEST_FOR_TRIMMING: usize = 20;
/// The most points in which repeats are sought. A placeholder too rare to repeat in them is a stray
/// like any other.
const MOST_SAMPLED: usize = 100_000;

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
    fn of(points: impl Iterator<Item = Point> + Clone) -> Self {
        let [west, east] = trimmed_range(points.clone().map(|[x, _]| x).collect());
        let [south, north] = trimmed_range(points.map(|[_, y]| y).collect());
        Self {
            west,
            south,
            east,
            north,
        }
    }

    /// Widens the core until no side leaves out more than the usual share of the weight.
    fn widen_for_weights(&mut self, events: impl Iterator<Item = (Point, f64)> + Clone) {
        let total: f64 = events.clone().map(|(_, weight)| weight).sum();
        let allowance = total * TRIMMED_PERCENT as f64 / 100.0;
        for (edge, axis, outwards) in [
            (&mut self.west, 0, -1.0),
            (&mut self.east, 0, 1.0),
            (&mut self.south, 1, -1.0),
            (&mut self.north, 1, 1.0),
        ] {
            let mut beyond: Vec<(f64, f64)> = events
                .clone()
                .map(|(point, weight)| (outwards * point[axis], weight))
                .filter(|&(position, _)| position > outwards * *edge)
                .collect();
            beyond.sort_unstable_by(|(a, _), (b, _)| b.total_cmp(a));
            let mut left_out = 0.0;
            for (position, weight) in beyond {
                left_out += weight;
                if left_out > allowance {
                    *edge = outwards * position;
                    break;
                }
            }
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

    pub fn centre(self) -> Point {
        [
            self.west.midpoint(self.east),
            self.south.midpoint(self.north),
        ]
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

    /// Whether a point lies more than this many times the core's size away.
    fn is_beyond(self, sizes: f64, point: Point) -> bool {
        self.longer_side() > 0.0 && self.distance_to(point) > sizes * self.longer_side()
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

fn sort_locations(points: &mut [Point]) {
    points.sort_unstable_by(|a, b| a[0].total_cmp(&b[0]).then(a[1].total_cmp(&b[1])));
}

/// The repeated locations that lie far from the distinct ones, other than `origin`.
fn far_repeats(points: &[Point], origin: Option<Point>) -> Vec<Point> {
    // An odd step keeps a placeholder in every second row from being passed over.
    let step = points.len().div_ceil(MOST_SAMPLED) | 1;
    let mut sample: Vec<Point> = points.iter().copied().step_by(step).collect();
    sample.retain(|&point| Some(point) != origin);
    sort_locations(&mut sample);

    let locations: Vec<&[Point]> = sample.chunk_by(|a, b| a == b).collect();
    // Few locations are not trimmed, so the repeated ones must be left out of their own test.
    let is_trimmed = locations.len() >= FEWEST_FOR_TRIMMING;
    let witnesses = locations
        .iter()
        .filter(|copies| is_trimmed || copies.len() == 1)
        .map(|copies| copies[0]);
    if witnesses.clone().count() < FEWEST_FOR_STRAYS {
        return Vec::new();
    }
    let core = Core::of(witnesses);
    let repeats = locations.iter().filter(|copies| copies.len() > 1);
    let far: Vec<Point> = repeats
        .map(|copies| copies[0])
        .filter(|&point| core.is_beyond(PLACEHOLDER_DISTANCE, point))
        .collect();
    // So many are the addresses of another town.
    if far.len() >= FEWEST_FOR_TOWN {
        Vec::new()
    } else {
        far
    }
}

/// The ground on which most of the points lie.
pub(super) struct MainBody {
    pub core: Core,
    /// How far from the core a point may lie without being a stray.
    reach: f64,
    /// The locations that stand for an unknown one.
    placeholders: Vec<Point>,
}

impl MainBody {
    /// The main body of one or more points. `origin` is where a (0, 0) in their file has come to lie,
    /// since that is how many files mark an unknown place.
    pub fn of(points: &Points, origin: Option<Point>) -> Self {
        let mut placeholders = far_repeats(points.locations(), origin);
        let has_others = points
            .locations()
            .iter()
            .any(|&point| Some(point) != origin);
        let suspects: Vec<Point> = placeholders
            .iter()
            .copied()
            .chain(origin.filter(|_| has_others))
            .collect();
        let known = points.iter().filter(|(point, _)| !suspects.contains(point));
        let locations = known.clone().map(|(point, _)| point);

        let mut core = Core::of(locations.clone());
        let count = locations.clone().count();
        let first_weight = points.iter().next().map(|(_, weight)| weight);
        if points
            .iter()
            .any(|(_, weight)| Some(weight) != first_weight)
        {
            core.widen_for_weights(known);
        }

        let mut reach = f64::INFINITY;
        if count >= FEWEST_FOR_STRAYS && core.longer_side() > 0.0 {
            let has_town = has_second_town(core, locations, count);
            reach = core.longer_side()
                * if has_town {
                    TOWN_DISTANCE
                } else {
                    STRAY_DISTANCE
                };
        }
        placeholders.extend(origin.filter(|&origin| core.distance_to(origin) > reach));
        placeholders.retain(|&point| core.distance_to(point) > reach);
        Self {
            core,
            reach,
            placeholders,
        }
    }

    /// The same body, from which only placeholders stray.
    pub fn keeping_strays(self, keep: bool) -> Self {
        let reach = if keep { f64::INFINITY } else { self.reach };
        Self { reach, ..self }
    }

    pub fn is_placeholder(&self, point: Point) -> bool {
        self.placeholders.contains(&point)
    }

    pub fn is_stray(&self, point: Point) -> bool {
        self.core.distance_to(point) > self.reach || self.is_placeholder(point)
    }
}

/// Whether the points that would be strays are too many, and too near, to be mistakes.
fn has_second_town(core: Core, points: impl Iterator<Item = Point>, count: usize) -> bool {
    let mut outlying: Vec<Point> = points
        .filter(|&point| {
            core.is_beyond(STRAY_DISTANCE, point) && !core.is_beyond(TOWN_DISTANCE, point)
        })
        .collect();
    let has_share = outlying.len() as f64 >= LEAST_SHARE_FOR_TOWN * count as f64;
    sort_locations(&mut outlying);
    outlying.dedup();
    has_share && outlying.len() >= FEWEST_FOR_TOWN
}
