//! What a problem may offer besides its points, and whether a method has looked at it.

use std::sync::atomic::{AtomicBool, Ordering};

use serde::{Deserialize, Serialize};

/// An input that only some methods can use.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum SideInput {
    Covariates,
    ValidRegion,
}

impl SideInput {
    pub const ALL: [Self; 2] = [Self::Covariates, Self::ValidRegion];

    /// Its key in a spec, which is also the name of its option.
    pub fn key(self) -> &'static [&'static str; 1] {
        match self {
            Self::Covariates => &["covariates"],
            Self::ValidRegion => &["valid_region"],
        }
    }

    /// The built-in methods that use it, for advice.
    pub fn users(self) -> &'static str {
        match self {
            Self::Covariates => "`auto` or `nonlocal_h1`",
            Self::ValidRegion => "`weighted_h1` or `modified_tv`",
        }
    }
}

/// Which side inputs one fit has read. Watching for that needs no declaration from a method, and so
/// holds for a user's own methods too.
#[derive(Debug, Default)]
pub(super) struct Reads([AtomicBool; SideInput::ALL.len()]);

impl Reads {
    pub fn note(&self, input: SideInput) {
        self.0[input as usize].store(true, Ordering::Relaxed);
    }

    pub fn include(&self, input: SideInput) -> bool {
        self.0[input as usize].load(Ordering::Relaxed)
    }
}
