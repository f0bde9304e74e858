//! How far the iterate moves in a run of passes: in all, and in each tile of a few cells.
//!
//! The best primal step is about the distance that u has still to go, over the distance that q has.
//! The distances that they last moved stand in for those, as in the primal weight of Applegate et
//! al. (2021). Here that ratio is taken tile by tile, since it differs a thousandfold between an
//! empty cell that drains slowly and a faint edge along which q turns.

use super::kernel::Iterate;
use super::layout::Layout;
use super::plane::Plane;

/// The side of a tile, in cells. It divides the length of a padded row. Steps from single cells
/// would be noisy, and a difference's dual step is held down by the longer step of its two cells.
pub(super) const TILE: usize = 4;
/// The balanced step over the ratio of the distances. It is tuned; equal shares of the operator's
/// norm would give 1 / sqrt(8).
const BALANCE: f32 = 0.45;
/// Added to the squared distance of q, which is 0 in a tile that has come to rest.
const LEAST_SQUARED_DISTANCE: f32 = 1e-12;

pub(super) struct Motion {
    /// The iterate as it was when last measured.
    u: Plane,
    qx: Plane,
    qy: Plane,
    /// For each tile, row by row, the primal step that would balance its last motion.
    pub balanced_steps: Vec<f32>,
}

impl Motion {
    pub fn starting_at(iterate: &Iterate) -> Self {
        Self {
            u: Plane::copy_of(&iterate.u),
            qx: Plane::copy_of(&iterate.qx),
            qy: Plane::copy_of(&iterate.qy),
            balanced_steps: Vec::new(),
        }
    }

    /// Measures the motion since the last call, and returns the root-mean-square change of u.
    #[inline(always)]
    pub fn measure(&mut self, layout: &Layout, iterate: &Iterate) -> f64 {
        let stride = layout.stride;
        let body = layout.body();
        // The squared changes in each column of a row of tiles.
        let mut primal = vec![0.0; stride];
        let mut dual = vec![0.0; stride];
        let mut primal_totals = vec![0.0; stride];
        self.balanced_steps.clear();
        for top in body.clone().step_by(TILE * stride) {
            primal.fill(0.0);
            dual.fill(0.0);
            for start in (top..body.end).step_by(stride).take(TILE) {
                catch_up(&mut self.u[start..], &iterate.u[start..], &mut primal);
                catch_up(&mut self.qx[start..], &iterate.qx[start..], &mut dual);
                catch_up(&mut self.qy[start..], &iterate.qy[start..], &mut dual);
            }
            for (total, &squares) in primal_totals.iter_mut().zip(&primal) {
                *total += f64::from(squares);
            }
            let (primal_tiles, _) = primal.as_chunks::<TILE>();
            let (dual_tiles, _) = dual.as_chunks::<TILE>();
            let steps = primal_tiles.iter().zip(dual_tiles).map(balanced_step);
            self.balanced_steps.extend(steps);
        }
        (primal_totals.iter().sum::<f64>() / layout.free_cells as f64).sqrt()
    }
}

/// Adds the squared changes along one row to `squares`, and overwrites the old values.
#[inline(always)]
fn catch_up(old: &mut [f32], new: &[f32], squares: &mut [f32]) {
    for ((old, &new), square) in old.iter_mut().zip(new).zip(squares) {
        let change = new - *old;
        *square += change * change;
        *old = new;
    }
}

/// Takes the squared changes of u and of q in the columns of one tile.
#[inline(always)]
fn balanced_step((primal, dual): (&[f32; TILE], &[f32; TILE])) -> f32 {
    let primal: f32 = primal.iter().sum();
    let dual: f32 = dual.iter().sum();
    BALANCE * (primal / (dual + LEAST_SQUARED_DISTANCE)).sqrt()
}
