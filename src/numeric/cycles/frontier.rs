//! The frontier of coverage P against size B, and searches along it.
//!
//! The polygon for a lambda is where a line of that slope touches the frontier. The likelihood of a two-level
//! density is the relative entropy of P to B, which is convex, so its maximum is at one of those tangent points.

use super::{CycleSolver, Graph, Site};

/// One or more polygons with their total coverage and size. The default is no polygon.
#[derive(Debug, Clone, Default)]
pub(crate) struct Outline {
    pub coverage: f64,
    pub size: f64,
    pub rings: Vec<Vec<Site>>,
}

/// In nats per event. It is 0 unless the region is denser than the rest.
pub(crate) fn relative_entropy(coverage: f64, size: f64) -> f64 {
    let term = |p: f64, q: f64| {
        if p > 0.0 {
            p * libm::log(p / q.max(0.0))
        } else {
            0.0
        }
    };
    if coverage > size {
        term(coverage, size) + term(1.0 - coverage, 1.0 - size)
    } else {
        0.0
    }
}

impl Outline {
    pub fn relative_entropy(&self) -> f64 {
        relative_entropy(self.coverage, self.size)
    }

    fn cost(&self, lambda: f64) -> f64 {
        self.size - lambda * self.coverage
    }
}

/// A point of the frontier, with the slope of a tangent there.
type Tangent = (f64, Outline);

/// The most that the relative entropy can be between two tangent points: its value where the tangents meet.
fn ceiling((low, left): &Tangent, (high, right): &Tangent) -> f64 {
    let meeting = if high.is_finite() {
        (left.cost(*low) - right.cost(*high)) / (high - low)
    } else {
        right.coverage
    };
    let coverage = meeting.max(left.coverage).min(right.coverage);
    relative_entropy(coverage, left.cost(*low) + low * coverage)
}

/// Disjoint graphs, each of which may give one polygon, and the tangent points found on them so far.
pub(crate) struct Frontier<'a> {
    graphs: &'a [Graph],
    solver: CycleSolver,
    /// In ascending order of lambda.
    pub tangents: Vec<Tangent>,
    pub laps: usize,
}

impl<'a> Frontier<'a> {
    pub fn new(graphs: &'a [Graph], solver: CycleSolver) -> Self {
        Self {
            graphs,
            solver,
            tangents: Vec::new(),
            laps: 0,
        }
    }

    /// The cheapest polygons at `lambda`, if they cost less than `to_beat`. Of several graphs, any may give none.
    pub fn touch(&mut self, lambda: f64, to_beat: f64) -> Option<Outline> {
        let mut sum = Outline::default();
        for graph in self.graphs {
            let (found, laps) = graph.cheapest(
                lambda,
                if self.graphs.len() == 1 { to_beat } else { 0.0 },
                self.solver,
            );
            self.laps += laps;
            if let Some(found) = found {
                sum = Outline {
                    coverage: (sum.coverage + found.coverage).min(1.0),
                    size: sum.size + found.size,
                    rings: [sum.rings, found.rings].concat(),
                };
            }
        }
        let is_found =
            (self.graphs.len() > 1 || !sum.rings.is_empty()) && sum.cost(lambda) < to_beat;
        is_found.then(|| {
            self.tangents.insert(
                self.tangents.partition_point(|(other, _)| *other < lambda),
                (lambda, sum.clone()),
            );
            sum
        })
    }

    /// A new point of the lower hull between two others, if there is one.
    fn between(&mut self, left: &Outline, right: &Outline) -> Option<Tangent> {
        let lambda = (right.size - left.size) / (right.coverage - left.coverage);
        let found = (lambda > 0.0 && lambda.is_finite())
            .then(|| self.touch(lambda, left.cost(lambda) - 1e-10))??;
        (left.coverage < found.coverage && found.coverage <= right.coverage)
            .then_some((lambda, found))
    }

    /// The region of the highest likelihood, exactly: splits the stretch of the hull with the highest ceiling until
    /// none can beat the best.
    pub fn most_likely(&mut self) -> Outline {
        let everything = Outline {
            coverage: 1.0,
            size: 1.0,
            rings: Vec::new(),
        };
        let (mut best, mut stretches) = (
            Outline::default(),
            vec![[(0.0, Outline::default()), (f64::INFINITY, everything)]],
        );
        loop {
            stretches.sort_by(|[a, b], [c, d]| ceiling(a, b).total_cmp(&ceiling(c, d)));
            let Some([left, right]) = stretches
                .pop()
                .filter(|[a, b]| ceiling(a, b) > best.relative_entropy())
            else {
                return best;
            };
            if let Some(middle) = self.between(&left.1, &right.1) {
                if middle.1.relative_entropy() > best.relative_entropy() {
                    best = middle.1.clone();
                }
                stretches.extend([[left, middle.clone()], [middle, right]]);
            }
        }
    }

    /// The paper's Algorithm II: a geometric grid of lambda, narrowed to where the tangents allow a better region.
    pub fn most_likely_on_grids(&mut self) -> Outline {
        /// The search ends when the coverages at the two ends of the range are this close.
        const PRECISION: f64 = 1e-3;
        let (mut range, mut parts) = ([1e-3, 1e3], 7);
        range
            .into_iter()
            .for_each(|lambda| drop(self.touch(lambda, f64::INFINITY)));
        loop {
            for part in 1..parts {
                self.touch(
                    range[0] * libm::pow(range[1] / range[0], f64::from(part) / f64::from(parts)),
                    f64::INFINITY,
                );
            }
            let all = self
                .tangents
                .iter()
                .map(|(_, outline)| outline)
                .filter(|outline| outline.relative_entropy() > 0.0);
            let best = all
                .max_by(|a, b| a.relative_entropy().total_cmp(&b.relative_entropy()))
                .cloned()
                .unwrap_or_default();
            let open: Vec<&[Tangent]> = self
                .tangents
                .windows(2)
                .filter(|pair| ceiling(&pair[0], &pair[1]) > best.relative_entropy() + 1e-9)
                .collect();
            let (Some([first, _]), Some([_, last])) = (open.first(), open.last()) else {
                return best;
            };
            if last.1.coverage - first.1.coverage < PRECISION || self.tangents.len() > 120 {
                return best;
            }
            // A range that has not shrunk needs a finer grid, which the paper leaves unsaid.
            parts += i32::from([first.0, last.0] == range);
            range = [first.0, last.0];
        }
    }

    /// The smallest region on the hull that covers at least `coverage`; failing that, the fullest.
    pub fn envelope(&mut self, coverage: f64) -> Option<Outline> {
        let (mut short, mut enough) = (Outline::default(), self.touch(1e6, f64::INFINITY)?);
        while let Some((_, middle)) = (enough.coverage >= coverage - 1e-9)
            .then(|| self.between(&short, &enough))
            .flatten()
        {
            if middle.coverage >= coverage - 1e-9 {
                enough = middle
            } else {
                short = middle
            }
        }
        Some(enough)
    }
}
