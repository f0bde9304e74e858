//! Names the formats that cannot be read, so that none is taken for broken text.

use crate::error::{Error, Result};
use crate::io::row_source::{Format, Input, RowSource, Search};

pub(super) const FORMAT: Format = Format { recognises, open };

const UNPACK: &str = "unpack it first, or pack it with gzip or zip";
const CONVERT: &str = "convert it, as with `ogr2ogr points.gpkg FILE`";
const EXPORT: &str = "export its table as CSV or Parquet";
const FROM_R: &str = "export its table from R, as with `write.csv`";
const NOT_A_RASTER: &str = "give points here, and rasters as the window or as covariates";

struct Foreign {
    /// Where the signature starts.
    offset: usize,
    signature: &'static [u8],
    name: &'static str,
    remedy: &'static str,
}

const fn starting(signature: &'static [u8], name: &'static str, remedy: &'static str) -> Foreign {
    Foreign {
        offset: 0,
        signature,
        name,
        remedy,
    }
}

const KNOWN: &[Foreign] = &[
    starting(b"\xfd7zXZ\0", "compressed with xz", UNPACK),
    starting(b"\x28\xb5\x2f\xfd", "compressed with zstd", UNPACK),
    starting(b"\x04\x22\x4d\x18", "compressed with lz4", UNPACK),
    starting(b"7z\xbc\xaf\x27\x1c", "a 7z archive", UNPACK),
    starting(b"Rar!\x1a\x07", "a RAR archive", UNPACK),
    starting(b"ARROW1\0", "an Arrow or Feather file", EXPORT),
    starting(b"FEA1\0", "a Feather file", EXPORT),
    starting(b"fgb\x03fgb", "a FlatGeobuf file", CONVERT),
    starting(b"X\n\0\0\0", "an RDS file of R", FROM_R),
    starting(b"RDX2\n", "a workspace of R", FROM_R),
    starting(b"RDX3\n", "a workspace of R", FROM_R),
    starting(b"<stata_dta>", "a Stata file", EXPORT),
    starting(b"$FL2@(#)", "an SPSS file", EXPORT),
    starting(b"MATLAB 5.0 MAT", "a MATLAB file", EXPORT),
    starting(b"\x89HDF\r\n", "an HDF5 or NetCDF file", EXPORT),
    starting(b"CDF\x01", "a NetCDF file", EXPORT),
    starting(b"CDF\x02", "a NetCDF file", EXPORT),
    starting(b"\x80\x04\x95", "a Python pickle", EXPORT),
    starting(b"\x80\x05\x95", "a Python pickle", EXPORT),
    starting(b"\0\x01\0\0Standard ", "an Access database", EXPORT),
    starting(b"PARE\x15", "an encrypted Parquet file", "export it plain"),
    starting(b"%PDF-", "a PDF document", "copy its table to a CSV file"),
    starting(b"II*\0", "a TIFF image", NOT_A_RASTER),
    starting(b"MM\0*", "a TIFF image", NOT_A_RASTER),
    starting(b"\x89PNG", "a PNG image", NOT_A_RASTER),
    starting(b"\xff\xd8\xff", "a JPEG image", NOT_A_RASTER),
    starting(
        b"version https://git-lfs",
        "a pointer of Git LFS and not the data",
        "fetch them with `git lfs pull`",
    ),
    Foreign {
        offset: 4,
        ..starting(b"1AY&SY", "compressed with bzip2", UNPACK)
    },
    Foreign {
        offset: 257,
        ..starting(b"ustar\0", "a tar archive", UNPACK)
    },
    Foreign {
        offset: 257,
        ..starting(b"ustar  \0", "a tar archive", UNPACK)
    },
];

fn identify(input: &Input) -> Option<&'static Foreign> {
    KNOWN.iter().find(|format| {
        let rest = input.signature.get(format.offset..).unwrap_or_default();
        rest.starts_with(format.signature)
    })
}

fn recognises(input: &Input) -> bool {
    identify(input).is_some()
}

fn open(input: Input, _: Search) -> Result<Box<dyn RowSource>> {
    let format = identify(&input).expect("the format was recognised");
    Err(refusal(format.name, format.remedy))
}

/// The error for a file of a kind that is known but not read.
pub(super) fn refusal(name: &str, remedy: &str) -> Error {
    Error::input(format!("the file is {name}, which is not read; {remedy}"))
}

/// The same, for a kind that GDAL reads.
pub(super) fn needs_converting(name: &str) -> Error {
    refusal(name, CONVERT)
}
