//! The pages of one column of one row group, decompressed.
//!
//! The `parquet` crate's own zstd needs a C compiler, and its other codecs allocate whatever a
//! page claims. So it is told that nothing is compressed, and the work is done here.

use std::io::{self, BufReader, Read};
use std::sync::Arc;

use bytes::Bytes;
use flate2::bufread::MultiGzDecoder;
use lz4_flex::block::DecompressError;
use parquet::basic::Compression;
use parquet::column::page::{Page, PageMetadata, PageReader};
use parquet::errors::{ParquetError, Result};
use parquet::file::metadata::ColumnChunkMetaData;
use parquet::file::reader::{ChunkReader, Length};
use parquet::file::serialized_reader::SerializedPageReader;
use ruzstd::decoding::StreamingDecoder;

use crate::io::stored::{Stored, StoredReader};

/// Pages are mostly of 1 MB, but some writers make one of a whole column.
const MAX_PAGE_MEGABYTES: usize = 512;
const MAX_PAGE_BYTES: usize = MAX_PAGE_MEGABYTES << 20;

impl Length for Stored {
    fn len(&self) -> u64 {
        self.len()
    }
}

impl ChunkReader for Stored {
    type T = BufReader<StoredReader>;

    fn get_read(&self, start: u64) -> Result<Self::T> {
        Ok(BufReader::new(self.reader_at(start)))
    }

    fn get_bytes(&self, start: u64, length: usize) -> Result<Bytes> {
        Ok(self.bytes(start, length)?.into())
    }
}

/// The name of a chunk's compression, if it is one that is not read.
pub(super) fn foreign_compression(chunk: &ColumnChunkMetaData) -> Option<&'static str> {
    match chunk.compression() {
        Compression::BROTLI(_) => Some("Brotli"),
        Compression::LZO => Some("LZO"),
        _ => None,
    }
}

pub(super) struct Pages {
    compressed: SerializedPageReader<Stored>,
    compression: Compression,
}

impl Pages {
    pub fn new(stored: &Stored, chunk: &ColumnChunkMetaData, row_count: usize) -> Result<Self> {
        let builder = chunk.clone().into_builder();
        let plain = builder.set_compression(Compression::UNCOMPRESSED).build()?;
        Ok(Self {
            compressed: SerializedPageReader::new(
                Arc::new(stored.clone()),
                &plain,
                row_count,
                None,
            )?,
            compression: chunk.compression(),
        })
    }

    /// Decompresses what follows the first `plain_bytes` of a page.
    fn decompress(&self, page: &mut Bytes, plain_bytes: usize) -> io::Result<()> {
        let (plain, mut packed) = page
            .split_at_checked(plain_bytes)
            .ok_or(io::ErrorKind::InvalidData)?;
        if packed.is_empty() {
            return Ok(());
        }
        let mut bytes = Vec::new();
        match self.compression {
            Compression::SNAPPY => {
                require_within_limit(snap::raw::decompress_len(packed)?)?;
                bytes = snap::raw::Decoder::new().decompress_vec(packed)?;
            }
            Compression::GZIP(_) => append(&mut MultiGzDecoder::new(packed), &mut bytes)?,
            Compression::ZSTD(_) => {
                while !packed.is_empty() {
                    let mut frame = StreamingDecoder::new(&mut packed).map_err(io::Error::other)?;
                    append(&mut frame, &mut bytes)?;
                }
            }
            Compression::LZ4 | Compression::LZ4_RAW => bytes = decompress_lz4(packed)?,
            _ => return Ok(()),
        }
        bytes.splice(..0, plain.iter().copied());
        *page = bytes.into();
        Ok(())
    }
}

fn require_within_limit(bytes: usize) -> io::Result<()> {
    if bytes > MAX_PAGE_BYTES {
        let cause = format!("a page is past the limit of {MAX_PAGE_MEGABYTES} MB");
        return Err(io::Error::other(cause));
    }
    Ok(())
}

fn append(decoder: &mut dyn Read, bytes: &mut Vec<u8>) -> io::Result<()> {
    let room = MAX_PAGE_BYTES - bytes.len();
    decoder.take(room as u64 + 1).read_to_end(bytes)?;
    require_within_limit(bytes.len())
}

/// A block of LZ4 does not say how long it is, so the room is doubled until it fits.
fn decompress_lz4(packed: &[u8]) -> io::Result<Vec<u8>> {
    let mut room = packed.len();
    loop {
        require_within_limit(room)?;
        room *= 2;
        match lz4_flex::block::decompress(packed, room) {
            Err(DecompressError::OutputTooSmall { .. }) => {}
            outcome => return outcome.map_err(|error| io::Error::other(error.to_string())),
        }
    }
}

impl PageReader for Pages {
    fn get_next_page(&mut self) -> Result<Option<Page>> {
        let mut page = self.compressed.get_next_page()?;
        match &mut page {
            Some(Page::DataPage { buf, .. }) => self.decompress(buf, 0)?,
            Some(Page::DataPageV2 {
                buf,
                def_levels_byte_len,
                rep_levels_byte_len,
                is_compressed: true,
                ..
            }) => self.decompress(
                buf,
                *def_levels_byte_len as usize + *rep_levels_byte_len as usize,
            )?,
            Some(Page::DictionaryPage {
                buf, num_values, ..
            }) => {
                self.decompress(buf, 0)?;
                // The decoder allocates for as many values as the page claims.
                if *num_values as usize > buf.len() {
                    return Err(ParquetError::General(
                        "a dictionary is too short".to_owned(),
                    ));
                }
            }
            _ => {}
        }
        Ok(page)
    }

    fn peek_next_page(&mut self) -> Result<Option<PageMetadata>> {
        self.compressed.peek_next_page()
    }

    fn skip_next_page(&mut self) -> Result<()> {
        self.compressed.skip_next_page()
    }
}

impl Iterator for Pages {
    type Item = Result<Page>;

    fn next(&mut self) -> Option<Self::Item> {
        self.get_next_page().transpose()
    }
}
