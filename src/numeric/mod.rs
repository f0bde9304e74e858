//! Numerical building blocks, with no notion of an experiment.

pub(crate) mod adaptive;
pub(crate) mod binned;
pub(crate) mod blur;
pub(crate) mod capped;
pub(crate) mod control;
pub(crate) mod cosine;
pub(crate) mod cycles;
pub(crate) mod diffusion;
pub(crate) mod min_cut;
pub(crate) mod network;
pub(crate) mod nystrom;
#[cfg(test)]
pub(crate) mod oracle;
pub(crate) mod potts;
pub(crate) mod quadratic;
pub(crate) mod random;
pub(crate) mod search;
pub(crate) mod sharpen;
pub(crate) mod simd;
pub(crate) mod simplex;
pub(crate) mod sort;
mod steer;
pub(crate) mod tails;
pub(crate) mod threshold_dynamics;
pub(crate) mod tv;

/// The stopping rule of an iterative solver, which stops as soon as either limit is reached.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Stop {
    /// The duality gap to reach, in nats per event.
    pub tolerance: f64,
    pub max_iterations: usize,
}

/// How far a solver got.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Progress {
    /// A proven bound on how far the objective is above its minimum, in nats per event.
    pub gap: f64,
    pub iterations: usize,
}

impl Stop {
    /// Whether a solver that has got this far should stop, converged or not.
    pub fn is_reached(self, progress: Progress) -> bool {
        progress.gap <= self.tolerance || progress.iterations >= self.max_iterations
    }
}

impl Progress {
    /// The progress of two solves together: the worse gap, and the iterations of both.
    pub fn combined_with(self, other: Self) -> Self {
        Self {
            gap: self.gap.max(other.gap),
            iterations: self.iterations + other.iterations,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn progress(gap: f64, iterations: usize) -> Progress {
        Progress { gap, iterations }
    }

    #[test]
    fn either_limit_stops_a_solver() {
        let stop = Stop {
            tolerance: 0.1,
            max_iterations: 10,
        };
        assert!(stop.is_reached(progress(0.1, 1)));
        assert!(stop.is_reached(progress(5.0, 10)));
        assert!(!stop.is_reached(progress(0.2, 9)));
    }

    #[test]
    fn two_solves_have_the_worse_gap_and_the_iterations_of_both() {
        let both = progress(0.5, 3).combined_with(progress(0.1, 4));
        assert_eq!(both.gap, 0.5);
        assert_eq!(both.iterations, 7);
    }
}
