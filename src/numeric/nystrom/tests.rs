//! The extension, against the full matrix of affinities.

use super::*;
use crate::numeric::oracle::Oracle;

#[test]
fn eigenvalues_match_those_of_the_full_matrix() {
    let oracle = Oracle::read("nystrom_1");
    let image = oracle.array("image");
    let window = image.mapv(|_| true);
    for normalisation in [Normalisation::Symmetric, Normalisation::Balanced] {
        // The oracle's eigenvalues are those of the affinities, which are 1 less the Laplacian's.
        let expected = oracle.list(match normalisation {
            Normalisation::Symmetric => "eigenvalues",
            Normalisation::Balanced => "balanced_eigenvalues",
        });
        let null_vector = match normalisation {
            Normalisation::Symmetric => oracle.array("degrees").sqrt(),
            Normalisation::Balanced => Array2::ones(image.dim()),
        };
        let null_vector = null_vector.flatten().to_owned() / null_vector.pow2().sum().sqrt();

        for (landmarks, most_error) in [(image.len(), 2e-5), (100, 0.03)] {
            let nystrom = Nystrom {
                patch_radius: 2,
                sigma: oracle.number("sigma"),
                landmarks,
                eigenvectors: expected.len(),
                normalisation,
            };
            let basis = nystrom.basis(std::slice::from_ref(&image), &window, Seed::new(1));

            assert_eq!(basis.eigenvalues.len(), expected.len());
            for (found, expected) in basis.eigenvalues.iter().zip(&expected) {
                let error = (1.0 - found - expected).abs();
                assert!(error < most_error, "{nystrom:?}: {error}");
            }
            assert_orthonormal(&basis);
            let cosine = basis.eigenvectors.row(0).dot(&null_vector);
            assert!(cosine > 1.0 - most_error, "{nystrom:?}: {cosine}");
        }
    }
}

/// With patches of one cell, an image of three far-apart values is a graph of three cliques.
#[test]
fn over_many_blocks_the_eigenvectors_span_the_classes_within_the_window() {
    let shape = (150, 161);
    let image = Array2::from_shape_fn(shape, |(row, col)| ((row / 7 + col / 5) % 3) as f64);
    // The rows that are left out hold more than a whole block.
    let window = Array2::from_shape_fn(shape, |(row, col)| {
        !(20..35).contains(&row) && (row + 3 * col) % 17 != 0
    });
    let nystrom = Nystrom {
        patch_radius: 0,
        sigma: 0.1,
        landmarks: 30,
        eigenvectors: 10,
        normalisation: Normalisation::Balanced,
    };
    let basis = nystrom.basis(std::slice::from_ref(&image), &window, Seed::new(1));

    assert_eq!(basis.eigenvalues.len(), 3);
    assert!(basis.eigenvalues.iter().all(|&value| value < 1e-4));
    assert_orthonormal(&basis);
    for class in [0.0, 1.0, 2.0] {
        let indicator = image.mapv(|value| f64::from(value == class)) * window.mapv(f64::from);
        let indicator = indicator.into_flat();
        let coefficients = basis.eigenvectors.dot(&indicator);
        let error = basis.eigenvectors.t().dot(&coefficients) - indicator;
        assert!(error.iter().all(|error| error.abs() < 1e-4), "{class}");
    }
    for eigenvector in basis.eigenvectors.rows() {
        assert!(eigenvector.powi(3).sum() > 0.0);
    }
}

#[test]
fn too_large_a_patch_is_refused() {
    let nystrom = Nystrom {
        patch_radius: 30,
        sigma: 1.0,
        landmarks: 10,
        eigenvectors: 5,
        normalisation: Normalisation::Balanced,
    };
    assert!(nystrom.check_memory(100, 5).is_ok());
    let message = nystrom.check_memory(100, 6).unwrap_err().to_string();
    assert!(message.contains("22326 values"), "{message}");
}

#[track_caller]
fn assert_orthonormal(basis: &Basis) {
    let products = basis.eigenvectors.dot(&basis.eigenvectors.t());
    let identity = Array2::<f64>::eye(basis.eigenvalues.len());
    assert!((products - identity).abs().sum() < 1e-9);
}
