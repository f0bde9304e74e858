//! Turns the samples that a file stores into the values that they stand for.
//!
//! A pixel has no data where a mask or an alpha band is 0, or its sample is the band's no-data
//! value. Elsewhere its value is `scale * sample + offset`.

use ndarray::{Array2, Array3, Axis};

use crate::error::{Result, require};

/// The relative error of a number that was printed with six digits, as C's `%g` prints it.
const SIX_DIGITS: f64 = 5e-6;
/// The usual no-data values of 32-bit integers, which six digits cannot hold.
const INTEGER_MARKERS: [f64; 4] = [
    i32::MIN as f64,
    -i32::MAX as f64,
    i32::MAX as f64,
    u32::MAX as f64,
];
/// No measurement is of these sizes. They hold the ends of the floats' ranges, and NetCDF's fill.
const LEAST_HUGE_MARKER: f64 = 1e30;
const GREATEST_TINY_MARKER: f64 = 1e-30;

/// The `(row, col)` of a pixel.
pub(super) type Pixel = (usize, usize);

/// Stored numbers, in memory or on the disk.
pub(super) trait Samples {
    /// The numbers of rows, of columns and of samples in a pixel.
    fn dimensions(&self) -> (usize, usize, usize);

    /// The samples of some pixels, as `[pixel][sample]`. Those that the file omits are `omitted`.
    fn at(&self, pixels: &[Pixel], omitted: f64) -> Result<Array2<f64>>;
}

impl Samples for Array3<f64> {
    fn dimensions(&self) -> (usize, usize, usize) {
        self.dim()
    }

    fn at(&self, pixels: &[Pixel], _: f64) -> Result<Array2<f64>> {
        let shape = (pixels.len(), self.len_of(Axis(2)));
        Ok(Array2::from_shape_fn(shape, |(index, sample)| {
            let (row, col) = pixels[index];
            self[(row, col, sample)]
        }))
    }
}

/// The sample that stands for no data. It is stated in decimal text, which need not equal it.
#[derive(Clone, Copy)]
pub(super) struct NoData(f64);

impl NoData {
    pub fn new(stated: f64) -> Self {
        Self(stated)
    }

    pub fn matches(self, sample: f64) -> bool {
        let Self(stated) = self;
        if sample == stated {
            return true;
        }
        let is_near = stated.is_finite() && (sample - stated).abs() <= SIX_DIGITS * stated.abs();
        if !is_near {
            return false;
        }
        let is_in_single_precision = sample == f64::from(stated as f32);
        let is_measurable = (GREATEST_TINY_MARKER..LEAST_HUGE_MARKER).contains(&stated.abs());
        is_in_single_precision || !is_measurable || INTEGER_MARKERS.contains(&sample)
    }
}

/// What a file says of one band. What it leaves unsaid, another file may say.
#[derive(Clone, Copy, Default)]
pub(super) struct Band {
    pub no_data: Option<NoData>,
    pub scale: Option<f64>,
    pub offset: Option<f64>,
    pub is_alpha: Option<bool>,
}

impl Band {
    fn is_data(&self) -> bool {
        self.is_alpha != Some(true)
    }

    fn value_of(&self, sample: f64) -> f64 {
        if self.no_data.is_some_and(|no_data| no_data.matches(sample)) {
            return f64::NAN;
        }
        if self.scale.is_none() && self.offset.is_none() {
            return sample;
        }
        self.scale.unwrap_or(1.0) * sample + self.offset.unwrap_or(0.0)
    }
}

/// A raster's samples, with all that says what they mean.
pub(super) struct Bands {
    samples: Box<dyn Samples>,
    /// One for each sample of a pixel, alpha included.
    bands: Vec<Band>,
    masks: Vec<Box<dyn Samples>>,
}

impl Bands {
    pub fn new(samples: impl Samples + 'static) -> Self {
        let (_, _, count) = samples.dimensions();
        Self {
            samples: Box::new(samples),
            bands: vec![Band::default(); count],
            masks: Vec::new(),
        }
    }

    /// The numbers of rows and of columns.
    pub fn shape(&self) -> (usize, usize) {
        let (rows, cols, _) = self.samples.dimensions();
        (rows, cols)
    }

    /// The number of bands that hold data.
    pub fn count(&self) -> usize {
        self.bands.iter().filter(|band| band.is_data()).count()
    }

    /// Adds to what is known of the band with this index, if there is one, or overrides it.
    pub fn describe(&mut self, index: usize, said: Band) {
        if let Some(band) = self.bands.get_mut(index) {
            band.no_data = said.no_data.or(band.no_data);
            band.scale = said.scale.or(band.scale);
            band.offset = said.offset.or(band.offset);
            band.is_alpha = said.is_alpha.or(band.is_alpha);
        }
    }

    /// Adds a mask, which has one band for all of the raster's, or one for each.
    pub fn add_mask(&mut self, mask: impl Samples + 'static) -> Result<()> {
        let (rows, cols, count) = mask.dimensions();
        require!(
            (rows, cols) == self.shape() && (count == 1 || count == self.bands.len()),
            "the mask has another size than the raster; remove it, or export both again"
        );
        self.masks.push(Box::new(mask));
        Ok(())
    }

    /// The values of some pixels as `[pixel][band]`, with NaN for no data.
    pub fn values_at(&self, pixels: &[Pixel]) -> Result<Array2<f64>> {
        // GDAL leaves out a tile that holds only the no-data value, or only 0 if there is none.
        let has_no_data = self.bands.iter().any(|band| band.no_data.is_some());
        let omitted = if has_no_data { f64::NAN } else { 0.0 };
        let mut values = self.samples.at(pixels, omitted)?;
        for mask in &self.masks {
            hide(&mut values, &mask.at(pixels, 0.0)?);
        }

        let mut data_columns = Vec::new();
        for (index, band) in self.bands.iter().enumerate() {
            if band.is_data() {
                let mut column = values.column_mut(index);
                column.mapv_inplace(|sample| band.value_of(sample));
                data_columns.push(index);
            } else {
                let alpha = values.select(Axis(1), &[index]);
                hide(&mut values, &alpha);
            }
        }
        Ok(values.select(Axis(1), &data_columns))
    }
}

/// Makes gaps of the values whose mask is 0. A mask with one column serves all.
fn hide(values: &mut Array2<f64>, mask: &Array2<f64>) {
    values.zip_mut_with(mask, |value, &opacity| {
        if opacity == 0.0 {
            *value = f64::NAN;
        }
    });
}
