//! The rows of a table that a program holds in memory.

use std::borrow::Cow;
use std::fmt;
use std::sync::Arc;

use crate::error::{Error, Result, require};
use crate::io::geometry::Geometry;
use crate::io::row_source::{
    Cell, Features, Layout, LentRow, RowSource, SAMPLE_ROWS, Selection, Visitor, find_name,
    named_sample,
};
use crate::io::sample::{Clues, Sample, numbered_column};
use crate::space::{Crs, Point};

const ROW_NOUN: &str = "row";

/// The values of one column of [`Columns`].
#[derive(Debug, Clone)]
#[non_exhaustive]
pub enum Column {
    /// Numbers, with NaN for a missing one.
    Numbers(Vec<f64>),
    /// Numbers of 32 bits. Each stands for the decimal that it prints as, as it would in a file.
    Singles(Vec<f32>),
    /// Text, which is read as the cells of a CSV file are. It may hold dates, angles or numbers.
    Texts {
        /// The distinct texts.
        texts: Vec<String>,
        /// For each row, the position of its text. A position past the last marks a missing one.
        codes: Vec<u32>,
    },
}

impl Column {
    fn len(&self) -> usize {
        match self {
            Self::Numbers(values) => values.len(),
            Self::Singles(values) => values.len(),
            Self::Texts { codes, .. } => codes.len(),
        }
    }

    fn cell(&self, row: usize) -> Cell<'_> {
        match self {
            Self::Numbers(values) if !values[row].is_nan() => Cell::Number(values[row]),
            Self::Singles(values) if !values[row].is_nan() => Cell::single(values[row]),
            Self::Texts { texts, codes } => match texts.get(codes[row] as usize) {
                Some(text) => Cell::Text(Cow::Borrowed(text.trim())),
                None => Cell::MISSING,
            },
            _ => Cell::MISSING,
        }
    }
}

/// Gives at least so many of a column's first rows.
type Supplier = Arc<dyn Fn(usize) -> Result<Arc<Column>> + Send + Sync>;

/// A table of points in memory, for [`DataRequest::from_columns`](crate::DataRequest::from_columns).
/// Its rows are chosen, filtered and accounted for as those of a file are.
///
/// ```
/// use isopleth::{Column, Columns, DataRequest};
///
/// let columns = Columns::new(3)
///     .with("lon", Column::Numbers(vec![-1.55, -1.53, f64::NAN]))
///     .with("lat", Column::Numbers(vec![53.80, 53.81, 53.82]));
/// let data = DataRequest::from_columns(columns).load()?;
/// assert_eq!((data.events().len(), data.report().rows_read()), (2, 3));
/// # Ok::<(), isopleth::Error>(())
/// ```
#[derive(Clone)]
#[must_use]
pub struct Columns {
    rows: usize,
    names: Vec<String>,
    suppliers: Vec<Supplier>,
    kind: Kind,
}

#[derive(Clone)]
enum Kind {
    Table,
    Array,
    Features(Arc<Vec<Point>>, Option<Crs>),
}

impl fmt::Debug for Columns {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} rows of {:?}", self.rows, self.names)
    }
}

impl Columns {
    /// A table with this many rows, and no columns yet. The coordinates are found among the columns
    /// by their names.
    pub fn new(rows: usize) -> Self {
        Self {
            rows,
            names: Vec::new(),
            suppliers: Vec::new(),
            kind: Kind::Table,
        }
    }

    /// Columns with no names, read as an npy file is: they go by their numbers from 1, and x and y
    /// are the first two unless the request says otherwise.
    pub fn of_array(columns: Vec<Vec<f64>>) -> Self {
        let mut table = Self::new(columns.first().map_or(0, Vec::len));
        table.kind = Kind::Array;
        for (number, values) in (1..).zip(columns) {
            table = table.with(&usize::to_string(&number), Column::Numbers(values));
        }
        table
    }

    /// One row for each place, read as the geometries of a GeoPackage are. NaN marks a missing
    /// place. Any columns that are added are their properties.
    pub fn of_places(places: Vec<Point>, crs: Option<Crs>) -> Self {
        let rows = places.len();
        Self {
            kind: Kind::Features(Arc::new(places), crs),
            ..Self::new(rows)
        }
    }

    /// Adds a column. Loading fails unless it has one value for each row.
    pub fn with(self, name: &str, column: Column) -> Self {
        let column = Arc::new(column);
        self.with_supplier(name, Arc::new(move |_| Ok(column.clone())))
    }

    /// Adds a column that is made only when needed, so that a wide table costs little. `first_rows`
    /// is called with a number of rows: a few hundred to see what the column holds, and all of them
    /// only if it is used.
    pub fn with_deferred(
        self,
        name: &str,
        first_rows: impl Fn(usize) -> Result<Column> + Send + Sync + 'static,
    ) -> Self {
        self.with_supplier(name, Arc::new(move |count| first_rows(count).map(Arc::new)))
    }

    fn with_supplier(mut self, name: &str, supplier: Supplier) -> Self {
        self.names.push(name.trim().to_owned());
        self.suppliers.push(supplier);
        self
    }

    /// A column with at least its first `count` rows.
    fn fetch(&self, index: usize, count: usize) -> Result<Arc<Column>> {
        let column = (self.suppliers[index])(count)?;
        require!(
            column.len() == count || column.len() == self.rows,
            "the column `{}` has {} values, and the table has {} rows; give one for each row",
            self.names[index],
            column.len(),
            self.rows
        );
        Ok(column)
    }

    fn sample(&self, clues: &Clues) -> Result<Sample> {
        let count = self.rows.min(SAMPLE_ROWS);
        let mut rows = vec![Vec::new(); count];
        for index in 0..self.names.len() {
            let column = self.fetch(index, count)?;
            for (row, cells) in rows.iter_mut().enumerate() {
                cells.push(column.cell(row).into_text());
            }
        }
        Ok(named_sample(&self.names, rows, clues))
    }

    pub(crate) fn open(&self, clues: &Clues) -> Result<Box<dyn RowSource>> {
        require!(
            clues.layer.is_none(),
            advising["layer"],
            "a table in memory has no sheets or layers; leave out `layer`"
        );
        require!(self.rows > 0, "there are no rows; at least one is needed");
        let sample = match self.kind {
            Kind::Table => Some(self.sample(clues)?),
            _ => None,
        };
        Ok(Box::new(ColumnSource {
            table: self.clone(),
            sample,
        }))
    }
}

struct ColumnSource {
    table: Columns,
    /// The first rows, if the coordinates are to be found among named columns.
    sample: Option<Sample>,
}

impl RowSource for ColumnSource {
    fn row_noun(&self) -> &'static str {
        ROW_NOUN
    }

    fn layout(&self) -> Layout<'_> {
        match (&self.sample, &self.table.kind) {
            (Some(sample), _) => Layout::Table(sample),
            (None, Kind::Features(_, crs)) => Layout::Features(Features {
                format: "a table with geometries",
                geometries: "geometries",
                origin: "the geometries' points",
                crs: crs.as_ref(),
                is_degrees_by_default: false,
            }),
            (None, _) => Layout::Matrix,
        }
    }

    fn find_column(&mut self, name: &str) -> Result<usize> {
        let names = &self.table.names;
        match self.layout() {
            Layout::Table(sample) => sample.find_column(name),
            Layout::Features(_) => find_name("column", name, names),
            Layout::Matrix => numbered_column(name, names.len()).ok_or_else(|| {
                Error::input(format!(
                    "an array has no column `{name}`; give a number from 1 to {}",
                    names.len()
                ))
            }),
        }
    }

    fn visit_rows(self: Box<Self>, selection: &Selection, visit: &mut Visitor) -> Result<()> {
        let table = &self.table;
        let mut columns = vec![None; table.names.len()];
        let coordinates = selection.coordinates.iter().flatten();
        for &index in coordinates.chain(&selection.others) {
            if columns[index].is_none() {
                columns[index] = Some(table.fetch(index, table.rows)?);
            }
        }

        let mut geometry = Geometry::default();
        for row in 0..table.rows {
            if let Kind::Features(places, _) = &table.kind {
                let place = Some(places[row]).filter(|[x, y]| !x.is_nan() && !y.is_nan());
                geometry.clear();
                geometry.points.push(place);
            }
            visit(&LentRow {
                noun: ROW_NOUN,
                number: row as u64 + 1,
                geometry: &geometry,
                cell: &|index| match &columns[index] {
                    Some(column) => column.cell(row),
                    None => Cell::MISSING,
                },
            })?;
        }
        Ok(())
    }
}
