//! The U-Net (Ronneberger et al. 2015) and its weights. `training/network.py` computes the same.

use std::sync::LazyLock;

use half::f16;
use pulp::Arch;

use super::convolution::{Convolution, Finish};
use super::features::FEATURE_COUNT;
use super::image::Image;
use crate::numeric::simd;

/// The channels at 1/2, 1/4, 1/8 and 1/16 of the grid's resolution.
const WIDTHS: [usize; 4] = [32, 64, 80, 96];
const OUTPUT_COUNT: usize = 8;
/// The sides of an image must be a multiple of this, to be halved at each level.
pub(super) const SIDE_MULTIPLE: usize = 1 << WIDTHS.len();
/// The outputs on a block of that side depend on no cell further from it than this. Each level has
/// four layers that reach one of its cells.
pub(super) const REACH: usize = 4 * 2 * SIDE_MULTIPLE;

/// `training/export.py` writes this file, and describes it.
const WEIGHTS: &[u8] = include_bytes!("weights.bin");
const MAGIC: &[u8] = b"isonet\x00\x01";

static NETWORK: LazyLock<Level> = LazyLock::new(|| {
    let body = WEIGHTS.strip_prefix(MAGIC);
    let (pairs, _) = body.expect("the weights are in format 1").as_chunks();
    let mut parameters = pairs.iter().map(|&pair| f16::from_le_bytes(pair).to_f32());
    let network = Level::read(FEATURE_COUNT, OUTPUT_COUNT, &WIDTHS, &mut parameters);
    assert!(parameters.next().is_none(), "some weights have no layer");
    network
});

/// The network's raw outputs in each cell.
pub(super) fn outputs(features: &Image) -> Image {
    let blocks = NETWORK.apply(simd::arch(), features);
    let mut outputs = Image::zeros(features.rows, features.cols, OUTPUT_COUNT);
    outputs.add_blocks(&blocks);
    outputs
}

/// Two layers, whose result is added to their input (He et al. 2016).
struct Block {
    first: Convolution,
    second: Convolution,
}

impl Block {
    fn read(width: usize, parameters: &mut impl Iterator<Item = f32>) -> Self {
        Self {
            first: Convolution::read(3, width, width, parameters),
            second: Convolution::read(3, width, width, parameters),
        }
    }

    fn apply(&self, arch: Arch, values: &mut Image) {
        let hidden = self.first.apply(arch, values, Finish::Rectify);
        self.second.apply_to(arch, &hidden, Finish::Add, values);
    }
}

/// The layers at one resolution, and those below it.
struct Level {
    down: Convolution,
    before: Block,
    coarser: Option<Box<Level>>,
    after: Block,
    up: Convolution,
}

impl Level {
    fn read(
        inputs: usize,
        outputs: usize,
        widths: &[usize],
        parameters: &mut impl Iterator<Item = f32>,
    ) -> Self {
        let width = widths[0];
        let has_coarser = widths.len() > 1;
        Self {
            down: Convolution::read(2, inputs, width, parameters),
            before: Block::read(width, parameters),
            coarser: has_coarser
                .then(|| Box::new(Self::read(width, width, &widths[1..], parameters))),
            after: Block::read(width, parameters),
            up: Convolution::read(1, width, 4 * outputs, parameters),
        }
    }

    /// The outputs of each 2 x 2 cells of the input, in one cell.
    fn apply(&self, arch: Arch, input: &Image) -> Image {
        let mut values = self.down.apply(arch, input, Finish::Add);
        self.before.apply(arch, &mut values);
        if let Some(coarser) = &self.coarser {
            let blocks = coarser.apply(arch, &values);
            values.add_blocks(&blocks);
        }
        self.after.apply(arch, &mut values);
        self.up.apply(arch, &values, Finish::Add)
    }
}
