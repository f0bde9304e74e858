//! A kernel estimate that takes its detail from a guide, such as a map of households, and only its
//! local level from the counts:
//!
//! ```text
//! guide blur(counts) / blur(guide).
//! ```

use ndarray::Array2;

use crate::numeric::blur::{Blur, ratio};

pub(crate) fn guided_kernel(counts: &Array2<f64>, guide: &Array2<f64>, blur: &Blur) -> Array2<f64> {
    let level = ratio(blur.apply(counts), &blur.apply(guide));
    level * guide
}

#[cfg(test)]
mod tests {
    use ndarray::array;

    use super::*;
    use crate::numeric::blur::Kernel;

    #[test]
    fn counts_in_proportion_to_the_guide_are_not_blurred() {
        let guide = array![[1.0, 8.0, 0.0], [0.5, 2.0, 6.0]];
        let counts = 3.0 * &guide;
        let blur = Blur::reflected(Kernel::Gaussian(1.0), guide.dim());
        assert!((guided_kernel(&counts, &guide, &blur) - counts).abs().sum() < 1e-9);
    }
}
