//! The rows of a Parquet file, a batch at a time. Its columns' names are line 1, so its first row is line 2.

use std::fs::File;

use chrono::NaiveDate;
use parquet::basic::{ConvertedType, LogicalType, TimeUnit};
use parquet::column::reader::{ColumnReader, ColumnReaderImpl};
use parquet::data_type::DataType;
use parquet::file::reader::{FileReader, SerializedFileReader};
use parquet::schema::types::ColumnDescriptor;

use super::cell::{Cell, filled};
use super::table::{MOST_ROW_BYTES, Visit, check_size};
use super::unpack::{ByteLimit, damaged, guarded};
use crate::error::{Error, Result};

/// A run of one value takes no room in the file, so its size does not bound the work.
const MOST_CELLS: u64 = 1_500_000_000;
const BATCH_CELLS: usize = 1 << 15;
const SECONDS_A_DAY: i64 = 86_400;

pub(super) struct Parquet {
    reader: SerializedFileReader<File>,
    limit: ByteLimit,
}

impl Parquet {
    /// Its footer gives its size, so a file past a limit is refused before any row is read.
    pub(super) fn open(file: File, limit: ByteLimit) -> Result<Self> {
        let reader = guarded(|| SerializedFileReader::new(file).map_err(damaged))?;
        let groups = reader.metadata().row_groups();
        let total =
            |sizes: &mut dyn Iterator<Item = i64>| sizes.map(i64::unsigned_abs).fold(0, u64::saturating_add);
        let rows = total(&mut groups.iter().map(|group| group.num_rows()));
        let columns = reader.metadata().file_metadata().schema_descr().num_columns();
        check_size(1, columns)?;
        check_size(rows, 0)?;
        if rows != reader.metadata().file_metadata().num_rows().unsigned_abs() {
            return Err(damaged("its groups do not hold the rows that it states"));
        }
        if rows * columns as u64 > MOST_CELLS {
            return Err(Error::TooLarge(format!("the file has more than the limit of {MOST_CELLS} cells")));
        }
        limit.check(total(
            &mut groups.iter().flat_map(|group| group.columns()).map(|column| column.uncompressed_size()),
        ))?;
        Ok(Self { reader, limit })
    }

    pub(super) fn count(&self) -> u64 {
        self.reader.metadata().file_metadata().num_rows().unsigned_abs()
    }

    pub(super) fn rows(&self, visit: Visit) -> Result<()> {
        let columns = self.reader.metadata().file_metadata().schema_descr().columns();
        let header: Vec<_> = columns.iter().map(|column| Cell::owned(&header_of(column))).collect();
        if visit(1, &header)?.is_break() {
            return Ok(());
        }
        let batch_rows = (BATCH_CELLS / columns.len().max(1)).max(1);
        let mut line = 1;
        let mut text = TextSize { bytes: 0, limit: self.limit };
        for group in 0..self.reader.num_row_groups() {
            let group = guarded(|| self.reader.get_row_group(group).map_err(damaged))?;
            let open = |at| guarded(|| group.get_column_reader(at).map_err(damaged));
            let mut readers = (0..columns.len()).map(open).collect::<Result<Vec<_>>>()?;
            let mut rows_left = group.metadata().num_rows().unsigned_abs() as usize;
            while rows_left > 0 {
                let rows = batch_rows.min(rows_left);
                rows_left -= rows;
                let mut batch = Vec::with_capacity(columns.len());
                for (reader, column) in readers.iter_mut().zip(columns) {
                    batch.push(guarded(|| next_cells(reader, column, rows, &mut text))?.into_iter());
                }
                for _ in 0..rows {
                    line += 1;
                    let cells: Vec<_> = batch.iter_mut().filter_map(Iterator::next).collect();
                    if !filled(&cells).is_empty() && visit(line, &cells)?.is_break() {
                        return Ok(());
                    }
                }
            }
        }
        Ok(())
    }
}

/// A group called `funds` or `tags` is read as in JSON.
fn header_of(column: &ColumnDescriptor) -> String {
    match column.path().parts() {
        [group, name] if group == "funds" => format!("fund:{name}"),
        [group, name] if group == "tags" => format!("tag:{name}"),
        parts => parts.join("."),
    }
}

/// The text read so far. A dictionary can repeat one long text in every row.
struct TextSize {
    bytes: u64,
    limit: ByteLimit,
}

impl TextSize {
    fn cell(&mut self, bytes: &[u8]) -> Result<Cell<'static>> {
        self.bytes += bytes.len() as u64;
        self.limit.check(self.bytes)?;
        Ok(match std::str::from_utf8(bytes) {
            _ if bytes.len() > MOST_ROW_BYTES / 256 => {
                Cell::Other("(text past the limit of 4 KiB)".to_owned())
            }
            Ok(text) => Cell::owned(text),
            Err(_) => Cell::Other(hex::encode(bytes)),
        })
    }
}

fn next_cells(
    reader: &mut ColumnReader,
    column: &ColumnDescriptor,
    rows: usize,
    text: &mut TextSize,
) -> Result<Vec<Cell<'static>>> {
    if column.max_rep_level() > 0 {
        return Ok(vec![Cell::Other("(a list)".to_owned()); rows]);
    }
    let is_decimal = column.converted_type() == ConvertedType::DECIMAL;
    let mut of_bytes =
        |bytes: &[u8]| if is_decimal { Ok(of_decimal_bytes(bytes, column)) } else { text.cell(bytes) };
    match reader {
        ColumnReader::BoolColumnReader(reader) => {
            read(reader, column, rows, |flag| Ok(Cell::Other(flag.to_string())))
        }
        ColumnReader::Int32ColumnReader(reader) => {
            read(reader, column, rows, |number| Ok(of_integer(number.into(), column)))
        }
        ColumnReader::Int64ColumnReader(reader) => {
            read(reader, column, rows, |number| Ok(of_integer(number, column)))
        }
        ColumnReader::Int96ColumnReader(reader) => {
            read(reader, column, rows, |moment| Ok(of_moment(moment.to_seconds(), true)))
        }
        // The shortest decimal that gives these 32 bits is the one that was meant.
        ColumnReader::FloatColumnReader(reader) => {
            read(reader, column, rows, |number| Ok(of_float(number.to_string().parse().unwrap_or(f64::NAN))))
        }
        ColumnReader::DoubleColumnReader(reader) => read(reader, column, rows, |number| Ok(of_float(number))),
        ColumnReader::ByteArrayColumnReader(reader) => {
            read(reader, column, rows, |bytes| of_bytes(bytes.data()))
        }
        ColumnReader::FixedLenByteArrayColumnReader(reader) => {
            read(reader, column, rows, |bytes| match column.logical_type_ref() {
                Some(LogicalType::Uuid) => {
                    Ok(Cell::owned(&uuid::Uuid::from_slice(bytes.data()).map_err(damaged)?.to_string()))
                }
                Some(LogicalType::Float16) => Ok(Cell::Other("(a number of 16 bits)".to_owned())),
                _ => of_bytes(bytes.data()),
            })
        }
    }
}

fn read<T: DataType>(
    reader: &mut ColumnReaderImpl<T>,
    column: &ColumnDescriptor,
    rows: usize,
    mut cell: impl FnMut(T::T) -> Result<Cell<'static>>,
) -> Result<Vec<Cell<'static>>> {
    let mut levels = Vec::new();
    let mut values = Vec::new();
    let (rows_read, ..) = reader.read_records(rows, Some(&mut levels), None, &mut values).map_err(damaged)?;
    if rows_read != rows {
        return Err(damaged(format!("the column `{:.80}` ends early", column.name())));
    }
    // Only a column that may be null has levels, and only its values that are not null are stored.
    levels.resize(rows, 0);
    let mut values = values.into_iter();
    let next = |level: i16| {
        if level < column.max_def_level() {
            return Ok(Cell::BLANK);
        }
        cell(values.next().ok_or_else(|| damaged("a value is missing"))?)
    };
    levels.into_iter().map(next).collect()
}

/// Pandas writes a missing number as NaN.
fn of_float(number: f64) -> Cell<'static> {
    if number.is_nan() { Cell::BLANK } else { Cell::Number(number) }
}

fn of_integer(number: i64, column: &ColumnDescriptor) -> Cell<'static> {
    let is_in_utc = match column.logical_type_ref() {
        Some(LogicalType::Timestamp(timestamp)) => timestamp.is_adjusted_to_u_t_c,
        _ => true,
    };
    let of_ticks = |ticks_a_second: i64| of_moment(number.div_euclid(ticks_a_second), is_in_utc);
    match (column.converted_type(), column.logical_type_ref()) {
        (ConvertedType::DECIMAL, _) => of_decimal(number.into(), column.type_scale()),
        (ConvertedType::DATE, _) => of_days(number),
        (ConvertedType::TIMESTAMP_MILLIS, _) => of_ticks(1_000),
        (ConvertedType::TIMESTAMP_MICROS, _) => of_ticks(1_000_000),
        (_, Some(LogicalType::Timestamp(timestamp))) => match timestamp.unit {
            TimeUnit::MILLIS => of_ticks(1_000),
            TimeUnit::MICROS => of_ticks(1_000_000),
            TimeUnit::NANOS => of_ticks(1_000_000_000),
        },
        (ConvertedType::UINT_32, _) => of_decimal((number as u32).into(), 0),
        (ConvertedType::UINT_64, _) => of_decimal((number as u64).into(), 0),
        _ => of_decimal(number.into(), 0),
    }
}

/// The file does not hold the writer's time zone. Midnight east of Greenwich is on the day before in UTC, so the date of
/// a moment that could be such a midnight is not known.
fn of_moment(seconds: i64, is_in_utc: bool) -> Cell<'static> {
    const QUARTER_HOUR: i64 = 900;
    let time_of_day = seconds.rem_euclid(SECONDS_A_DAY);
    if is_in_utc && time_of_day > SECONDS_A_DAY / 2 && time_of_day % QUARTER_HOUR == 0 {
        return Cell::Other("(a time in UTC whose date depends on the zone; write a plain date)".to_owned());
    }
    of_days(seconds.div_euclid(SECONDS_A_DAY))
}

/// From 1970.
fn of_days(days: i64) -> Cell<'static> {
    let date = days.try_into().ok().and_then(NaiveDate::from_epoch_days);
    date.map_or_else(|| Cell::Other(days.to_string()), Cell::Date)
}

/// Two's complement, with the highest byte first.
fn of_decimal_bytes(bytes: &[u8], column: &ColumnDescriptor) -> Cell<'static> {
    let sign = if bytes.first().is_some_and(|byte| *byte >= 0x80) { -1 } else { 0 };
    let digits = bytes
        .iter()
        .try_fold(sign, |digits: i128, byte| digits.checked_mul(256)?.checked_add((*byte).into()));
    digits.map_or_else(|| Cell::Other(hex::encode(bytes)), |digits| of_decimal(digits, column.type_scale()))
}

fn of_decimal(digits: i128, places: i32) -> Cell<'static> {
    match places {
        0 if digits.unsigned_abs() < 1_000_000_000_000_000 => Cell::Number(digits as f64),
        // A long id would lose digits as a number.
        0 => Cell::owned(&digits.to_string()),
        _ => of_float(format!("{digits}e{}", -i64::from(places)).parse().unwrap_or(f64::INFINITY)),
    }
}
