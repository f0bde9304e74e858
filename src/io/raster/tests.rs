//! A raster that is written and read again is the same, in every format.

use std::io::Cursor;

use ndarray::{Array2, Array3, Axis, array};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use tiff::TiffResult;
use tiff::encoder::{TiffEncoder, colortype};
use tiff::tags::Tag;

use super::placement::WorldFile;
use super::{Image, ascii_grid, geotiff, image};
use crate::io::npy;
use crate::space::{Crs, Density, Extent, Grid, Window};

/// Arrays of up to 6 x 6 values.
fn arrays<S: Strategy + Clone>(values: S) -> impl Strategy<Value = Array2<S::Value>> {
    (1..=6usize, 1..=6usize).prop_flat_map(move |(rows, cols)| {
        vec(values.clone(), rows * cols)
            .prop_map(move |values| Array2::from_shape_vec((rows, cols), values).unwrap())
    })
}

/// Where a grid lies. Its numbers are whole, so that the far edges come back without rounding.
#[derive(Debug, Clone)]
struct Placement {
    west: f64,
    south: f64,
    cell_width: f64,
    cell_height: f64,
}

prop_compose! {
    fn placements()(
        west in -1_000_000..1_000_000i32,
        south in -1_000_000..1_000_000i32,
        cell_width in 1..500i32,
        cell_height in 1..500i32,
    ) -> Placement {
        Placement {
            west: west.into(),
            south: south.into(),
            cell_width: cell_width.into(),
            cell_height: cell_height.into(),
        }
    }
}

impl Placement {
    fn grid(&self, (rows, cols): (usize, usize)) -> Grid {
        let east = self.west + cols as f64 * self.cell_width;
        let north = self.south + rows as f64 * self.cell_height;
        let extent = Extent::new(self.west, self.south, east, north).unwrap();
        Grid::new(extent, cols, rows).unwrap()
    }
}

/// The values with `None` for no data, which unlike NaN equals itself.
fn known(values: &Array2<f64>) -> Array2<Option<f64>> {
    values.mapv(|value| (!value.is_nan()).then_some(value))
}

fn only_band(values: Array3<f64>) -> Array2<Option<f64>> {
    assert_eq!(values.len_of(Axis(2)), 1);
    known(&values.remove_axis(Axis(2)))
}

fn pixels_of(image: Image) -> Array2<Option<f64>> {
    known(image.into_raster(Extent::UNIT).unwrap().values())
}

/// A 16-bit grey image, transparent where there is no value.
fn png_of(values: &Array2<Option<u16>>) -> Vec<u8> {
    let mut samples = Vec::new();
    for value in values {
        samples.extend(value.unwrap_or(0).to_be_bytes());
        samples.extend(value.map_or(0, |_| u16::MAX).to_be_bytes());
    }
    let mut bytes = Vec::new();
    let mut encoder = png::Encoder::new(&mut bytes, values.ncols() as u32, values.nrows() as u32);
    encoder.set_color(png::ColorType::GrayscaleAlpha);
    encoder.set_depth(png::BitDepth::Sixteen);
    let mut writer = encoder.write_header().unwrap();
    writer.write_image_data(&samples).unwrap();
    writer.finish().unwrap();
    bytes
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 48,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn a_geotiff_keeps_values_window_extent_and_system(
        values in arrays(proptest::option::of(1e-6..1e6)),
        placement in placements(),
        code in proptest::option::of(32601..=32660u32),
    ) {
        let grid = placement.grid(values.dim());
        let mask = values.mapv(|value| value.is_some());
        prop_assume!(mask.iter().any(|&inside| inside));
        let window = Window::new(grid, mask).unwrap();
        let density = Density::new(&window, values.mapv(Option::unwrap_or_default)).unwrap();
        let crs = code.map(|code| Crs::from_code(code).unwrap());

        let bytes = geotiff::encode(density.values(), &window, crs.as_ref(), "density", "1/m^2").unwrap();
        let image = geotiff::decode(bytes).unwrap();
        let expected = density.values().mapv(|value| (value > 0.0).then_some(value));
        prop_assert_eq!(image.extent, Some(grid.extent()));
        prop_assert_eq!(&image.crs, &crs);
        prop_assert_eq!(pixels_of(image), expected);
    }

    #[test]
    fn an_ascii_grid_keeps_values_gaps_and_extent(
        values in arrays(proptest::option::of(-1e3..1e9)),
        placement in placements(),
    ) {
        let Placement { west, south, cell_width, cell_height } = placement;
        let (rows, cols) = values.dim();
        let first_y = south + cell_height / 2.0;
        let mut text = format!(
            "NCOLS {cols}\nnrows {rows}\nxllcorner {west}\nyllcenter {first_y}\n\
             dx {cell_width}\ndy {cell_height}\n"
        );
        for value in &values {
            text += &format!("{} ", value.unwrap_or(-9999.0));
        }

        let raster = ascii_grid::decode(&text).unwrap();
        prop_assert_eq!(raster.grid(), placement.grid(values.dim()));
        prop_assert_eq!(known(raster.values()), values);
    }

    #[test]
    fn a_png_with_a_world_file_keeps_values_gaps_and_extent(
        values in arrays(any::<Option<u16>>()),
        placement in placements(),
    ) {
        let grid = placement.grid(values.dim());
        let [x, y] = grid.centre((0, 0));
        let world = format!("{}\n0\n0\n-{}\n{x}\n{y}\n", grid.cell_width(), grid.cell_height());

        let pixels = image::decode(&png_of(&values), image::Kind::Map).unwrap();
        prop_assert_eq!(only_band(pixels), values.mapv(|value| value.map(f64::from)));
        let placed = WorldFile::decode(&world).unwrap().placement(grid.shape()).unwrap();
        prop_assert_eq!(placed.extent, grid.extent());
    }

    #[test]
    fn an_npy_file_keeps_every_bit_in_either_order(
        values in arrays(any::<u64>()),
        is_column_major: bool,
    ) {
        let values = if is_column_major { values.reversed_axes() } else { values };
        let bytes = npy::encode(&values.mapv(f64::from_bits));
        let read = npy::decode(&bytes).unwrap().mapv(f64::to_bits);
        prop_assert_eq!(read, values.insert_axis(Axis(2)));
    }
}

/// The affine map of a GeoTIFF whose first row is in the south, with pixels of side 5.
const ROWS_RUN_NORTH: [[f64; 4]; 4] = [
    [5.0, 0.0, 0.0, 100.0],
    [0.0, 5.0, 0.0, 200.0],
    [0.0, 0.0, 0.0, 0.0],
    [0.0, 0.0, 0.0, 1.0],
];

/// A GeoTIFF of four single-precision samples, with a scale, an offset and one gap.
fn scaled_geotiff(transform: [[f64; 4]; 4], has_mask: bool) -> TiffResult<Vec<u8>> {
    let metadata = r#"<GDALMetadata>
        <Item name="OFFSET" sample="0" role="offset">1</Item>
        <Item name="SCALE" sample="0" role="scale">10</Item></GDALMetadata>"#;
    let no_keys: [u16; 4] = [1, 1, 0, 0];
    let mut bytes = Cursor::new(Vec::new());
    let mut encoder = TiffEncoder::new(&mut bytes)?;
    let mut image = encoder.new_image::<colortype::Gray32Float>(2, 2)?;
    let tags = image.encoder();
    tags.write_tag(Tag::ModelTransformationTag, transform.as_flattened())?;
    tags.write_tag(Tag::GeoKeyDirectoryTag, no_keys.as_slice())?;
    tags.write_tag(Tag::Unknown(geotiff::GDAL_METADATA_TAG), metadata)?;
    tags.write_tag(Tag::GdalNodata, "0.1")?;
    image.write_data(&[1.0, 2.0, 3.0, 0.1])?;
    if has_mask {
        let mut mask = encoder.new_image::<colortype::Gray8>(2, 2)?;
        mask.encoder().write_tag(Tag::NewSubfileType, 4u32)?;
        mask.write_data(&[1, 1, 0, 1])?;
    }
    Ok(bytes.into_inner())
}

/// The message with which a GeoTIFF is refused.
#[track_caller]
fn refusal(bytes: Vec<u8>) -> String {
    let error = geotiff::decode(bytes).err();
    error.expect("the file was accepted").to_string()
}

#[test]
fn a_geotiff_is_scaled_after_its_gaps_are_found_and_turned_north_up() {
    let image = geotiff::decode(scaled_geotiff(ROWS_RUN_NORTH, false).unwrap()).unwrap();
    assert_eq!(image.extent, Extent::new(100.0, 200.0, 110.0, 210.0).ok());
    assert_eq!(
        pixels_of(image),
        array![[Some(31.0), None], [Some(11.0), Some(21.0)]]
    );
}

#[test]
fn a_geotiffs_mask_is_turned_with_it() {
    let image = geotiff::decode(scaled_geotiff(ROWS_RUN_NORTH, true).unwrap()).unwrap();
    assert_eq!(
        pixels_of(image),
        array![[None, None], [Some(11.0), Some(21.0)]]
    );
}

#[test]
fn a_rotated_raster_is_refused() {
    let mut skewed = ROWS_RUN_NORTH;
    skewed[0][1] = 1.0;
    assert!(refusal(scaled_geotiff(skewed, false).unwrap()).contains("rotated"));
    let error = WorldFile::decode("2 1 0 -2 0 0")
        .unwrap()
        .placement((1, 1))
        .unwrap_err();
    assert!(error.to_string().contains("rotated"));
}

#[test]
fn a_geotiff_keeps_a_system_that_has_no_code() {
    let crs = Crs::local(&[[-10.0, 40.0], [30.0, 60.0]]).unwrap();
    let window = Window::full(Grid::new(Extent::UNIT, 1, 1).unwrap());
    let density = Density::new(&window, array![[1.0]]).unwrap();
    let bytes = geotiff::encode(density.values(), &window, Some(&crs), "density", "1/m^2").unwrap();
    let read = geotiff::decode(bytes).unwrap().crs.unwrap();
    let [x, y] = crs.convert([1e6, 2e6], &read).unwrap();
    assert!((x - 1e6).hypot(y - 2e6) < 0.01, "({x}, {y})");
}
