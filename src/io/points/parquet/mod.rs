//! The rows of Parquet and GeoParquet. Only the selected columns are read, a batch at a time.

mod column;
mod geo;
mod pages;

use parquet::file::metadata::{ParquetMetaData, ParquetMetaDataReader, RowGroupMetaData};

use self::column::Column;
use self::geo::GeometryColumn;
use self::pages::Pages;
use super::{foreign, layers};
use crate::error::{Error, Result};
use crate::io::geometry::Geometry;
use crate::io::guarded;
use crate::io::row_source::{
    self, Cell, ChosenLayer, Features, Format, Input, Layout, LentRow, Prospect, RowSource,
    SAMPLE_ROWS, Search, Selection, Visitor, find_name, named_sample,
};
use crate::io::sample::Sample;
use crate::io::stored::Stored;
use crate::space::Crs;

pub(super) const FORMAT: Format = Format {
    // A header such as `PAR1,PAR2` goes on with a sign, and Parquet with a control character.
    recognises: |input| matches!(input.signature[..], [b'P', b'A', b'R', b'1', 0 | 0x15, ..]),
    open,
};

/// Enough rows to make the cost of a batch negligible, and few enough to stay in the cache.
const BATCH_ROWS: usize = 4096;
const ROW_NOUN: &str = "row";

fn damaged(cause: impl std::fmt::Display) -> Error {
    row_source::damaged("the Parquet file", cause)
}

fn open(mut input: Input, search: Search) -> Result<Box<dyn RowSource>> {
    let mut source = ParquetSource {
        file: File::open(input.store()?)?,
        geometries: None,
        has_sought_geometries: false,
        sample: None,
        crs: None,
        guess: None,
    };
    let file = &source.file;
    let mut geometries = GeometryColumn::list(file.metadata.file_metadata())?;
    // A tool that drops a column may keep its description.
    geometries.retain(|column| file.names.iter().any(|name| name.starts_with(&column.name)));
    if geometries.is_empty() {
        search.require_no_layer()?;
        let clues = search.table_clues()?;
        source.sample = Some(named_sample(&file.names, file.first_rows()?, clues));
        return Ok(Box::new(source));
    }

    let names: Vec<String> = geometries
        .iter()
        .map(|column| column.name.clone())
        .collect();
    let choice = layers::choose("geometry column", &names, search, &mut |index| {
        let is_likely = file.starts_with_sought(&geometries[index], search)?;
        Ok(if is_likely {
            Prospect::Likely
        } else {
            Prospect::Unlikely
        })
    })?;
    let chosen = geometries.swap_remove(choice.index);
    source.has_sought_geometries = file.starts_with_sought(&chosen, search)?;
    source.crs = chosen.crs()?;
    source.geometries = Some(chosen);
    source.guess = choice.guess;
    Ok(Box::new(source))
}

/// What is called with the columns of each batch, and the number of its rows.
type BatchVisitor<'a> = dyn FnMut(&[Column], usize) -> Result<()> + 'a;

struct File {
    stored: Stored,
    metadata: ParquetMetaData,
    /// The name of each leaf column, after those of the structures that it is in.
    names: Vec<String>,
}

impl File {
    fn open(stored: Stored) -> Result<Self> {
        let reader = ParquetMetaDataReader::new();
        let metadata = guarded(|| reader.parse_and_finish(&stored).map_err(damaged))?;
        let groups = metadata.row_groups().iter();
        let row_count: i128 = groups.map(|group| i128::from(group.num_rows())).sum();
        if row_count != metadata.file_metadata().num_rows().into() {
            return Err(damaged("its groups of rows do not add up"));
        }
        let leaves = metadata.file_metadata().schema_descr().columns().iter();
        let names = leaves.map(|leaf| {
            let path = leaf.path().string();
            path.replace(".list.element", "").replace(".list.item", "")
        });
        Ok(Self {
            names: names.collect(),
            stored,
            metadata,
        })
    }

    fn open_column(&self, group: &RowGroupMetaData, leaf: usize) -> Result<Column> {
        guarded(|| {
            let chunk = group.column(leaf);
            if let Some(name) = pages::foreign_compression(chunk) {
                let name = format!("Parquet that is compressed with {name}");
                return Err(foreign::refusal(&name, "write it with snappy or zstd"));
            }
            let pages = Pages::new(&self.stored, chunk, group.num_rows() as usize);
            Ok(Column::new(
                chunk.column_descr_ptr(),
                pages.map_err(damaged)?,
            ))
        })
    }

    /// Reads these leaves of the first `most_rows` rows.
    fn visit_batches(
        &self,
        leaves: &[usize],
        mut most_rows: usize,
        visit: &mut BatchVisitor,
    ) -> Result<()> {
        for group in self.metadata.row_groups() {
            let mut rows_left = usize::try_from(group.num_rows())
                .map_err(damaged)?
                .min(most_rows);
            most_rows -= rows_left;
            if rows_left == 0 {
                continue;
            }
            let columns = leaves.iter().map(|&leaf| self.open_column(group, leaf));
            let mut columns: Vec<Column> = columns.collect::<Result<_>>()?;
            while rows_left > 0 {
                let count = rows_left.min(BATCH_ROWS);
                for column in &mut columns {
                    guarded(|| column.read_batch(count).map_err(damaged))?;
                }
                visit(&columns, count)?;
                rows_left -= count;
            }
        }
        Ok(())
    }

    /// The first rows as text. They are read a column at a time, so one page is in memory.
    fn first_rows(&self) -> Result<Vec<Vec<String>>> {
        let mut rows = vec![Vec::new(); SAMPLE_ROWS];
        for leaf in 0..self.names.len() {
            let mut unfilled = rows.iter_mut();
            self.visit_batches(&[leaf], SAMPLE_ROWS, &mut |columns, count| {
                for (index, row) in (0..count).zip(&mut unfilled) {
                    row.push(columns[0].cell(index).into_text());
                }
                Ok(())
            })?;
        }
        rows.retain(|row| !row.is_empty());
        Ok(rows)
    }

    /// Whether the first rows have geometries of the kind that is sought.
    fn starts_with_sought(&self, column: &GeometryColumn, search: Search) -> Result<bool> {
        let mut geometry = Geometry::default();
        let mut is_found = false;
        self.visit_batches(
            &column.leaves(&self.names)?,
            SAMPLE_ROWS,
            &mut |leaves, count| {
                for row in 0..count {
                    column.read(leaves, row, &mut geometry);
                    is_found |= geometry.is_sought(search.wants_polygons());
                }
                Ok(())
            },
        )?;
        Ok(is_found)
    }
}

struct ParquetSource {
    file: File,
    geometries: Option<GeometryColumn>,
    has_sought_geometries: bool,
    /// The first rows, if they have no geometries.
    sample: Option<Sample>,
    crs: Option<Crs>,
    guess: Option<ChosenLayer>,
}

impl RowSource for ParquetSource {
    fn row_noun(&self) -> &'static str {
        ROW_NOUN
    }

    fn layout(&self) -> Layout<'_> {
        match &self.sample {
            Some(sample) => Layout::Table(sample),
            None => Layout::Features(Features {
                format: "GeoParquet",
                geometries: "geometries",
                origin: "the geometries' points",
                crs: self.crs.as_ref(),
                is_degrees_by_default: false,
            }),
        }
    }

    fn layer(&self) -> Option<&ChosenLayer> {
        self.guess.as_ref()
    }

    fn has_sought_geometries(&self) -> bool {
        self.has_sought_geometries
    }

    fn find_column(&mut self, name: &str) -> Result<usize> {
        match &self.sample {
            Some(sample) => sample.find_column(name),
            None => find_name("column", name, &self.file.names),
        }
    }

    fn visit_rows(self: Box<Self>, selection: &Selection, visit: &mut Visitor) -> Result<()> {
        // The geometry's leaves come first, and then each selected one.
        let mut leaves = match &self.geometries {
            Some(column) => column.leaves(&self.file.names)?,
            None => Vec::new(),
        };
        let geometry_leaves = leaves.len();
        let mut positions = vec![None; self.file.names.len()];
        for &leaf in selection
            .coordinates
            .iter()
            .flatten()
            .chain(&selection.others)
        {
            if positions[leaf].is_none() {
                positions[leaf] = Some(leaves.len());
                leaves.push(leaf);
            }
        }

        let mut geometry = Geometry::default();
        let mut number = 0;
        self.file
            .visit_batches(&leaves, usize::MAX, &mut |columns, count| {
                for row in 0..count {
                    number += 1;
                    if let Some(column) = &self.geometries {
                        column.read(&columns[..geometry_leaves], row, &mut geometry);
                    }
                    visit(&LentRow {
                        noun: ROW_NOUN,
                        number,
                        geometry: &geometry,
                        cell: &|leaf| {
                            positions[leaf].map_or(Cell::MISSING, |at| columns[at].cell(row))
                        },
                    })?;
                }
                Ok(())
            })
    }
}
