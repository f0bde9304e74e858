//! Maps and images that inform an estimate, and the costly work on them that all fits share.

use std::sync::{Arc, Mutex};

use ndarray::{Array1, Array2, Array3};

use super::skew::{Logarithm, SkewTransform};
use crate::error::{Error, Result, require};
use crate::numeric::nystrom::{Basis, Normalisation, Nystrom};
use crate::numeric::random::{Seed, permutation};
use crate::space::Window;

/// A basis can take gigabytes, so only this many of the latest are kept.
const MOST_CACHED_BASES: usize = 4;
/// A value from this size on counts as infinite. Smaller ones can be squared and summed safely.
const LARGEST_VALUE: f64 = 1e100;
/// A channel is constant, up to rounding, if its standard deviation is this share of its mean.
const CONSTANT_SPREAD: f64 = 1e-12;

/// Rasters on a problem's grid. Clones share what has been computed from them, so give every
/// problem a clone.
#[derive(Debug, Clone, Default)]
pub struct Covariates(Arc<Shared>);

#[derive(Debug, Default)]
struct Shared {
    channels: Vec<Array2<f64>>,
    /// Oldest first.
    cache: Mutex<Vec<CachedBasis>>,
}

#[derive(Debug)]
struct CachedBasis {
    settings: BasisSettings,
    window: Array2<bool>,
    basis: Arc<Basis>,
}

/// Everything but the image and the window that a basis depends on.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct BasisSettings {
    /// Its sigma is in standard deviations of the image.
    pub nystrom: Nystrom,
    pub transform: SkewTransform,
    /// Whether the image's cells are shuffled first, which makes it useless.
    pub is_shuffled: bool,
}

impl Default for BasisSettings {
    fn default() -> Self {
        Self {
            nystrom: Nystrom {
                patch_radius: 5,
                sigma: 1.0,
                landmarks: 400,
                eigenvectors: 50,
                normalisation: Normalisation::Balanced,
            },
            transform: SkewTransform::Automatic,
            is_shuffled: false,
        }
    }
}

impl Covariates {
    /// One array for each channel, `[row][col]`, with NaN where there are no data.
    pub fn new(channels: Vec<Array2<f64>>) -> Self {
        Self(Arc::new(Shared {
            channels,
            cache: Mutex::default(),
        }))
    }

    /// The channels. A colour image has three.
    pub fn channels(&self) -> &[Array2<f64>] {
        &self.0.channels
    }

    /// The first `count` eigenvectors of the graph Laplacian that `nonlocal_h1` uses by default, as
    /// `[vector][row][col]`. An image with few distinct patches has fewer.
    pub fn eigenvectors(&self, window: &Window, count: usize) -> Result<Array3<f64>> {
        self.check(window)?;
        let mut settings = BasisSettings::default();
        settings.nystrom.eigenvectors = count;
        let eigenvectors = self.compute_basis(settings, window)?.eigenvectors;

        let (rows, cols) = window.grid().shape();
        let shape = (eigenvectors.nrows(), rows, cols);
        Ok(eigenvectors
            .into_shape_with_order(shape)
            .expect("each row holds the grid"))
    }

    /// Fails unless every channel has the grid's shape, is finite and has data in the window.
    pub(super) fn check(&self, window: &Window) -> Result<()> {
        let shape = window.grid().shape();
        for (number, channel) in (1..).zip(self.channels()) {
            require!(
                channel.dim() == shape,
                "covariate {number} has the shape {:?}; the grid needs {shape:?}",
                channel.dim()
            );
            require!(
                !channel.iter().any(|value| value.abs() >= LARGEST_VALUE),
                "covariate {number} has a value that is infinite, or of size 1e100 or more; if it \
                 stands for no data, declare it as the raster's no-data value or make it NaN, and \
                 otherwise rescale the raster"
            );
            require!(
                known_values(channel, window).next().is_some(),
                "covariate {number} has no data in the window; check where it lies"
            );
        }
        Ok(())
    }

    /// Fails if there is no image to compute a basis from, or the basis would be too large.
    pub(super) fn check_basis(&self, settings: BasisSettings, window: &Window) -> Result<()> {
        require!(
            !self.channels().is_empty(),
            advising["covariates"],
            "this method needs a map or an image; give `covariates` in the data set"
        );
        let cells = window.mask().len();
        settings.nystrom.check_memory(cells, self.channels().len())
    }

    /// The channels with mean 0 and variance 1 over the window. Cells with no data get the mean.
    pub(super) fn standardised(&self, window: &Window) -> Vec<Array2<f64>> {
        self.channels()
            .iter()
            .map(|channel| standardise(channel, window))
            .collect()
    }

    /// The logarithm that each channel needs, if any.
    pub(super) fn logarithms(
        &self,
        transform: SkewTransform,
        window: &Window,
    ) -> Vec<Option<Logarithm>> {
        let logarithm = |channel| match transform {
            SkewTransform::Automatic => {
                Logarithm::for_values(known_values(channel, window).collect())
            }
            SkewTransform::None => None,
        };
        self.channels().iter().map(logarithm).collect()
    }

    /// A basis, computed on first use. Other fits wait meanwhile, since they mostly want the same.
    pub(super) fn basis(&self, settings: BasisSettings, window: &Window) -> Result<Arc<Basis>> {
        let mut cache = self.0.cache.lock().map_err(computation_failed)?;
        for cached in cache.iter() {
            if cached.settings == settings && cached.window == window.mask() {
                return Ok(Arc::clone(&cached.basis));
            }
        }

        let basis = Arc::new(in_own_pool(|| self.compute_basis(settings, window))?);
        if cache.len() == MOST_CACHED_BASES {
            cache.remove(0);
        }
        cache.push(CachedBasis {
            settings,
            window: window.mask().clone(),
            basis: Arc::clone(&basis),
        });
        Ok(basis)
    }

    fn compute_basis(&self, settings: BasisSettings, window: &Window) -> Result<Basis> {
        self.check_basis(settings, window)?;
        // The basis is part of the geography, not of a replicate, so its seed is fixed.
        let seed = Seed::new(0);
        let logarithms = self.logarithms(settings.transform, window);
        let mut channels = Vec::new();
        for (channel, logarithm) in self.channels().iter().zip(logarithms) {
            channels.push(match logarithm {
                Some(logarithm) => standardise(&logarithm.apply(channel), window),
                None => standardise(channel, window),
            });
        }
        if settings.is_shuffled {
            let order = permutation(window.mask().len(), &mut seed.derive("shuffle").generator());
            for channel in &mut channels {
                reorder(channel, &order);
            }
        }

        // Each channel has variance 1, so the image's variance is the number of channels.
        let mut nystrom = settings.nystrom;
        nystrom.sigma *= (channels.len() as f64).sqrt();
        Ok(nystrom.basis(&channels, window.mask(), seed.derive("landmarks")))
    }
}

/// The values in the window that are not missing.
fn known_values(channel: &Array2<f64>, window: &Window) -> impl Iterator<Item = f64> {
    channel
        .iter()
        .zip(window.mask())
        .filter_map(|(&value, &is_inside)| (is_inside && !value.is_nan()).then_some(value))
}

fn standardise(channel: &Array2<f64>, window: &Window) -> Array2<f64> {
    let known: Array1<f64> = known_values(channel, window).collect();
    let mean = known.mean().unwrap_or(0.0);
    let standard_deviation = known.std(0.0);
    let is_constant = standard_deviation <= CONSTANT_SPREAD * mean.abs();
    channel.mapv(|value| {
        if value.is_nan() || is_constant {
            0.0
        } else {
            (value - mean) / standard_deviation
        }
    })
}

/// Gives cell i the value that cell `order[i]` had, counting in row order.
fn reorder(channel: &mut Array2<f64>, order: &[usize]) {
    let original: Vec<f64> = channel.iter().copied().collect();
    for (value, &index) in channel.iter_mut().zip(order) {
        *value = original[index];
    }
}

/// Does parallel work for a caller that holds a lock.
///
/// While a thread of Rayon's waits for parallel work, it takes up other jobs of its own pool. One
/// of those could be a fit that wants the same lock, which would deadlock. So the work goes to a
/// new pool, and a plain thread waits for it.
fn in_own_pool<T: Send>(work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
    let pool = rayon::ThreadPoolBuilder::new()
        .num_threads(rayon::current_num_threads())
        .build()
        .map_err(computation_failed)?;
    let outcome = std::thread::scope(|scope| scope.spawn(|| pool.install(work)).join());
    outcome.map_err(computation_failed)?
}

fn computation_failed<Cause>(_: Cause) -> Error {
    Error::failure("the eigenvectors could not be computed")
}

#[cfg(test)]
mod tests {
    use ndarray::array;

    use super::*;
    use crate::space::{Extent, Grid};

    fn window(mask: [bool; 4]) -> Window {
        Window::new(Grid::new(Extent::UNIT, 4, 1).unwrap(), array![mask]).unwrap()
    }

    #[test]
    fn only_known_values_in_the_window_set_the_mean_and_the_variance() {
        let covariates = Covariates::new(vec![
            array![[1.0, f64::NAN, 5.0, 9.0]],
            array![[0.1 + 0.2, 0.3, 0.3, 9.0]],
        ]);
        assert_eq!(
            covariates.standardised(&window([true, true, true, false])),
            [array![[-1.0, 0.0, 1.0, 3.0]], Array2::zeros((1, 4))]
        );
    }

    #[test]
    fn a_channel_that_cannot_be_used_is_refused_by_its_number() {
        for (channel, fault) in [
            (array![[1.0, 2.0]], "the shape (1, 2)"),
            (
                array![[1.0, 2.0, f64::NEG_INFINITY, 3.0]],
                "a value that is infinite",
            ),
            (array![[f64::NAN, 2.0, 3.0, 4.0]], "no data"),
        ] {
            let covariates = Covariates::new(vec![Array2::ones((1, 4)), channel]);
            let error = covariates.check(&window([true, false, false, false]));
            let message = error.unwrap_err().to_string();
            assert!(message.contains(&format!("2 has {fault}")), "{message}");
        }
    }

    #[test]
    fn a_repeated_channel_changes_no_affinity() {
        let channel = array![[1.0, 2.0, 4.0, 9.0]];
        let [once, thrice] = [1, 3].map(|copies| {
            let covariates = Covariates::new(vec![channel.clone(); copies]);
            let basis = covariates.basis(BasisSettings::default(), &window([true; 4]));
            basis.unwrap().eigenvalues[1]
        });
        assert!((once - thrice).abs() < 1e-5, "{once} against {thrice}");
    }

    #[test]
    fn a_basis_is_reused_for_the_same_settings_and_window_until_newer_ones_displace_it() {
        let covariates = Covariates::new(vec![array![[1.0, 2.0, 4.0, 9.0]]]);
        let full = window([true; 4]);
        let mut settings = BasisSettings::default();
        let first = covariates.basis(settings, &full).unwrap();
        let from_clone = covariates.clone().basis(settings, &full).unwrap();
        assert!(Arc::ptr_eq(&first, &from_clone));

        let partial = window([true, true, true, false]);
        let for_partial = covariates.basis(settings, &partial).unwrap();
        assert!(!Arc::ptr_eq(&first, &for_partial));

        for _ in 1..MOST_CACHED_BASES {
            settings.nystrom.sigma *= 2.0;
            covariates.basis(settings, &full).unwrap();
        }
        let recomputed = covariates.basis(BasisSettings::default(), &full).unwrap();
        assert!(!Arc::ptr_eq(&first, &recomputed));
    }
}
