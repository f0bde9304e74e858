//! Chooses settings by how well fits on part of the points predict the rest.

mod blend;
mod choice;
mod cross_validation;
mod folds;
mod loss;
mod settings;
mod stack;

pub(super) use blend::Share;
pub use choice::Choice;
pub use cross_validation::CrossValidation;
pub(super) use cross_validation::{AtCell, RelativeEstimate};
pub use settings::{Criterion, Selection, Ties};
pub(super) use stack::{Stack, stack_bytes};
