//! Synthetic densities: exact samples from them, and their average over each cell.
//!
//! A target is a mixture of components. A component is a stack of layers, each painted over those
//! before it. At a point, the component's density is proportional to `level * profile` of the last
//! layer whose shape covers the point, and is 0 if none does.

mod file;
mod gaussian;
mod profile;
mod ramp;
mod raster;
mod sampler;
mod truth;

use crate::space::{Crs, Extent, Shape};
use profile::Profile;
pub(crate) use truth::Truth;

/// A known density, read from a TOML file, that estimators are tested against.
#[derive(Debug, Clone)]
pub struct Target {
    extent: Extent,
    pub(crate) crs: Option<Crs>,
    components: Vec<Component>,
}

#[derive(Debug, Clone)]
struct Component {
    /// The part of the target's mass that is in this component.
    share: f64,
    /// From the bottom up.
    layers: Vec<Layer>,
}

#[derive(Debug, Clone)]
struct Layer {
    shape: Shape,
    /// The part of the target's extent that the shape can reach. The shape is cut off there.
    bounds: Extent,
    /// Multiplies the profile.
    level: f64,
    profile: Profile,
    /// Whether the layer belongs to the region that estimators should find.
    is_region: bool,
}

impl Target {
    /// The rectangle outside which the density is 0.
    pub fn extent(&self) -> Extent {
        self.extent
    }
}
