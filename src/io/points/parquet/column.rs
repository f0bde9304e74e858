//! One column of one row group, read a batch of rows at a time.

use std::ops::Range;

use jiff::Timestamp;
use jiff::tz::Offset;
use parquet::basic::{ConvertedType, LogicalType, TimeUnit};
use parquet::column::reader::{ColumnReader, get_column_reader};
use parquet::data_type::{ByteArray, FixedLenByteArray, Int96};
use parquet::errors::{ParquetError, Result};
use parquet::schema::types::{ColumnDescPtr, ColumnDescriptor};

use super::pages::Pages;
use crate::io::geometry::Geometry;
use crate::io::row_source::Cell;
use crate::io::{text, wkb};

const NANOSECONDS_PER_DAY: i128 = 86_400_000_000_000;

/// What a column's numbers or bytes stand for.
#[derive(Clone, Copy)]
enum Meaning {
    Plain,
    Text,
    Unsigned,
    /// A whole number of tenths, hundredths and so on.
    Decimal {
        scale: i32,
    },
    /// Days since 1970.
    Date,
    /// Ticks since midnight, each of so many nanoseconds.
    Clock {
        tick: i128,
    },
    /// Ticks since 1970.
    Instant {
        tick: i128,
        is_utc: bool,
    },
}

impl Meaning {
    fn of(column: &ColumnDescriptor) -> Self {
        const MILLISECOND: i128 = 1_000_000;
        const MICROSECOND: i128 = 1000;
        let tick = |unit: &TimeUnit| match unit {
            TimeUnit::MILLIS => MILLISECOND,
            TimeUnit::MICROS => MICROSECOND,
            TimeUnit::NANOS => 1,
        };
        // Older writers give only the converted type.
        match (column.logical_type_ref(), column.converted_type()) {
            (Some(LogicalType::Timestamp(time)), _) => Self::Instant {
                tick: tick(&time.unit),
                is_utc: time.is_adjusted_to_u_t_c,
            },
            (Some(LogicalType::Time(time)), _) => Self::Clock {
                tick: tick(&time.unit),
            },
            (_, ConvertedType::TIMESTAMP_MILLIS) => Self::Instant {
                tick: MILLISECOND,
                is_utc: true,
            },
            (_, ConvertedType::TIMESTAMP_MICROS) => Self::Instant {
                tick: MICROSECOND,
                is_utc: true,
            },
            (_, ConvertedType::TIME_MILLIS) => Self::Clock { tick: MILLISECOND },
            (_, ConvertedType::TIME_MICROS) => Self::Clock { tick: MICROSECOND },
            (_, ConvertedType::DATE) => Self::Date,
            (_, ConvertedType::DECIMAL) => Self::Decimal {
                scale: column.type_scale(),
            },
            (_, ConvertedType::UINT_32 | ConvertedType::UINT_64) => Self::Unsigned,
            (_, ConvertedType::UTF8 | ConvertedType::ENUM | ConvertedType::JSON) => Self::Text,
            _ => Self::Plain,
        }
    }

    fn of_integer(self, value: i128) -> Cell<'static> {
        let civil = |nanoseconds| {
            let instant = Timestamp::from_nanosecond(nanoseconds).ok()?;
            Some(Offset::UTC.to_datetime(instant))
        };
        let text = match self {
            Self::Plain | Self::Text | Self::Unsigned | Self::Decimal { scale: 0 } => {
                return Cell::integer(value);
            }
            Self::Decimal { scale } => return Cell::Number(decimal(value, scale)),
            Self::Date => civil(value * NANOSECONDS_PER_DAY).map(|time| time.date().to_string()),
            Self::Clock { tick } => civil(value * tick).map(|time| time.time().to_string()),
            Self::Instant { tick, is_utc } => {
                let zone = if is_utc { "Z" } else { "" };
                civil(value * tick).map(|time| format!("{time}{zone}"))
            }
        };
        Cell::Text(
            text.unwrap_or_else(|| "a time out of range".to_owned())
                .into(),
        )
    }

    fn of_bytes(self, bytes: &[u8]) -> Cell<'_> {
        match self {
            Self::Text => Cell::Text(text::decode_piece(bytes.trim_ascii())),
            Self::Decimal { .. } if bytes.len() <= size_of::<i128>() => {
                let sign = -i128::from(bytes.first().is_some_and(|&first| first >= 0x80));
                self.of_integer(
                    bytes
                        .iter()
                        .fold(sign, |value, &byte| value << 8 | i128::from(byte)),
                )
            }
            _ => Cell::Text(binary_as_text(bytes)),
        }
    }
}

/// The float that is nearest to `digits` times ten to the power of minus `scale`.
fn decimal(digits: i128, scale: i32) -> f64 {
    // One division rounds correctly if both its terms are exact.
    let power = 10_u64.checked_pow(scale as u32);
    match (Cell::integer(digits), power) {
        (Cell::Number(digits), Some(power)) => digits / power as f64,
        _ => format!("{digits}e-{scale}").parse().unwrap_or(f64::NAN),
    }
}

/// Bytes of no stated kind, which are a point in well-known binary, a text, or an identifier.
fn binary_as_text(bytes: &[u8]) -> std::borrow::Cow<'_, str> {
    if bytes.first().is_some_and(|&order| order <= 1) {
        let mut geometry = Geometry::default();
        wkb::read(bytes, &mut geometry);
        match (&geometry.points[..], &geometry.fault) {
            ([Some([x, y])], None) => return format!("POINT ({x} {y})").into(),
            ([None], None) => return "".into(),
            _ => {}
        }
    }
    match std::str::from_utf8(bytes) {
        Ok(text) => text.trim().into(),
        Err(_) => bytes.escape_ascii().to_string().into(),
    }
}

/// The values of a batch, without the nulls. Only those of the column's own type are filled.
#[derive(Default)]
struct Values {
    booleans: Vec<bool>,
    int32s: Vec<i32>,
    int64s: Vec<i64>,
    int96s: Vec<Int96>,
    floats: Vec<f32>,
    doubles: Vec<f64>,
    bytes: Vec<ByteArray>,
    fixed_bytes: Vec<FixedLenByteArray>,
}

pub(super) struct Column {
    reader: ColumnReader,
    descriptor: ColumnDescPtr,
    meaning: Meaning,
    values: Values,
    /// A slot is a value, a null or an empty list. This has each slot's position among the values.
    slots: Vec<Option<usize>>,
    /// For each slot of a column of lists, the depth of the list that it continues.
    repetitions: Vec<i16>,
    /// The first slot of each row, and then the number of slots.
    row_starts: Vec<usize>,
}

impl Column {
    pub fn new(descriptor: ColumnDescPtr, pages: Pages) -> Self {
        Self {
            meaning: Meaning::of(&descriptor),
            reader: get_column_reader(descriptor.clone(), Box::new(pages)),
            descriptor,
            values: Values::default(),
            slots: Vec::new(),
            repetitions: Vec::new(),
            row_starts: Vec::new(),
        }
    }

    /// Reads the next `count` rows, in place of the last batch.
    pub fn read_batch(&mut self, count: usize) -> Result<()> {
        self.values = Values::default();
        self.repetitions.clear();
        let mut definitions = Vec::new();
        macro_rules! read {
            ($reader:ident, $values:ident) => {
                $reader.read_records(
                    count,
                    Some(&mut definitions),
                    Some(&mut self.repetitions),
                    &mut self.values.$values,
                )
            };
        }
        let (_, value_count, slot_count) = match &mut self.reader {
            ColumnReader::BoolColumnReader(reader) => read!(reader, booleans),
            ColumnReader::Int32ColumnReader(reader) => read!(reader, int32s),
            ColumnReader::Int64ColumnReader(reader) => read!(reader, int64s),
            ColumnReader::Int96ColumnReader(reader) => read!(reader, int96s),
            ColumnReader::FloatColumnReader(reader) => read!(reader, floats),
            ColumnReader::DoubleColumnReader(reader) => read!(reader, doubles),
            ColumnReader::ByteArrayColumnReader(reader) => read!(reader, bytes),
            ColumnReader::FixedLenByteArrayColumnReader(reader) => read!(reader, fixed_bytes),
        }?;

        // A column that has no nulls or no lists has no levels of that kind.
        definitions.resize(slot_count, 0);
        self.repetitions.resize(slot_count, 0);
        self.slots.clear();
        self.row_starts.clear();
        let defined = self.descriptor.max_def_level();
        let mut next_value = 0;
        for (slot, &definition) in definitions.iter().enumerate() {
            if self.repetitions[slot] == 0 {
                self.row_starts.push(slot);
            }
            self.slots
                .push((definition == defined).then_some(next_value));
            next_value += usize::from(definition == defined);
        }
        if self.row_starts.len() != count || next_value != value_count {
            return Err(ParquetError::General(
                "a column has too few rows".to_owned(),
            ));
        }
        self.row_starts.push(slot_count);
        Ok(())
    }

    pub fn slots_of(&self, row: usize) -> Range<usize> {
        self.row_starts[row]..self.row_starts[row + 1]
    }

    /// How many lists, counted from the innermost, start at a slot.
    pub fn lists_opened(&self, slot: usize) -> i16 {
        self.descriptor.max_rep_level() - self.repetitions[slot]
    }

    pub fn double(&self, slot: usize) -> Option<f64> {
        self.values.doubles.get((*self.slots.get(slot)?)?).copied()
    }

    pub fn bytes(&self, row: usize) -> Option<&[u8]> {
        let value = self.values.bytes.get(self.slots[self.row_starts[row]]?)?;
        Some(value.data())
    }

    /// A row's value. A list is written as in JSON, since one of two numbers may be a point.
    pub fn cell(&self, row: usize) -> Cell<'_> {
        let slots = &self.slots[self.slots_of(row)];
        match slots {
            [None] => Cell::MISSING,
            [Some(index)] => self.value(*index),
            _ => {
                let items = slots
                    .iter()
                    .map(|slot| slot.map_or(Cell::MISSING, |index| self.value(index)));
                let items: Vec<String> = items.map(Cell::into_text).collect();
                Cell::Text(format!("[{}]", items.join(", ")).into())
            }
        }
    }

    fn value(&self, index: usize) -> Cell<'_> {
        let values = &self.values;
        let meaning = self.meaning;
        let is_unsigned = matches!(meaning, Meaning::Unsigned);
        let cell = match self.reader {
            ColumnReader::BoolColumnReader(_) => {
                Cell::Text(values.booleans[index].to_string().into())
            }
            ColumnReader::Int32ColumnReader(_) if is_unsigned => {
                Cell::integer(values.int32s[index].cast_unsigned().into())
            }
            ColumnReader::Int64ColumnReader(_) if is_unsigned => {
                Cell::integer(values.int64s[index].cast_unsigned().into())
            }
            ColumnReader::Int32ColumnReader(_) => meaning.of_integer(values.int32s[index].into()),
            ColumnReader::Int64ColumnReader(_) => meaning.of_integer(values.int64s[index].into()),
            // Spark's timestamps, which do not say whether they are in UTC.
            ColumnReader::Int96ColumnReader(_) => {
                let meaning = Meaning::Instant {
                    tick: 1000,
                    is_utc: false,
                };
                meaning.of_integer(values.int96s[index].to_micros().into())
            }
            ColumnReader::FloatColumnReader(_) => Cell::single(values.floats[index]),
            ColumnReader::DoubleColumnReader(_) => Cell::Number(values.doubles[index]),
            ColumnReader::ByteArrayColumnReader(_) => meaning.of_bytes(values.bytes[index].data()),
            ColumnReader::FixedLenByteArrayColumnReader(_) => {
                meaning.of_bytes(values.fixed_bytes[index].data())
            }
        };
        match cell {
            Cell::Number(value) if value.is_nan() => Cell::MISSING,
            cell => cell,
        }
    }
}
