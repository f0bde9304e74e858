//! Each figure that the manual quotes from `results/` is the one in its file.
//!
//! When results are regenerated, these tests name the sentences that must be rewritten.

mod headlines;
mod learned;
mod page;
mod papers;
mod stored;
