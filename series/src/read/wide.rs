//! Wide CSV: a column of times, then one column for each sensor.

use std::collections::HashMap;
use std::io::{self, Read};
use std::path::Path;

use csv::{ReaderBuilder, StringRecord};

use super::{Rows, check_size};
use crate::error::excerpt;
use crate::time::Stamp;
use crate::{Error, Problem};

/// Cells that mean "no reading", in any case.
const MISSING: [&str; 8] = ["", "na", "n/a", "#n/a", "nan", "null", "none", "-"];

pub(super) fn read(mut text: impl Read, file: &Path, has_times: bool) -> Result<Rows, Error> {
    let mut head = Vec::new();
    text.by_ref().take(1 << 16).read_to_end(&mut head).map_err(|error| Problem::from(error).in_file(file))?;
    if head.contains(&0) {
        return Err(Problem::Encoding.in_file(file));
    }
    let separator = separator(&head);
    let mut reader =
        ReaderBuilder::new().delimiter(separator).has_headers(false).flexible(true).from_reader(head.chain(text));
    let (mut record, mut last_line) = (StringRecord::new(), 0);
    let mut rows: Option<Rows> = None;
    while reader.read_record(&mut record).map_err(|error| csv_error(error, file))? {
        // Every line ends in a line feed, which the reader has just passed.
        let line = (reader.position().line() - 1).max(last_line + 1);
        let skipped = line - std::mem::replace(&mut last_line, line) - 1;
        // In a lone column without times, an empty line is an empty cell.
        if let Some(rows) = rows.as_mut().filter(|rows| !has_times && rows.sensors.len() == 1) {
            let steps = rows.values.len() + skipped as usize;
            check_size(steps, 1).map_err(|problem| problem.at(file, line))?;
            rows.values.resize(steps, f32::NAN);
        }
        let blank = record.iter().all(|cell| cell.trim().is_empty());
        match &mut rows {
            // Without times, a row of empty cells still stands for a step.
            Some(rows) if !blank || !has_times => add_row(rows, &record, line, has_times),
            None if !blank => header(&record, has_times).map(|header| rows = Some(header)),
            _ => Ok(()),
        }
        .map_err(|problem| problem.at(file, line))?;
    }
    match rows {
        None => Err(Problem::Empty.in_file(file)),
        Some(rows) if rows.values.is_empty() => Err(Problem::NoRows.in_file(file)),
        Some(rows) => Ok(rows),
    }
}

/// The separator that cuts the header into the most cells.
fn separator(head: &[u8]) -> u8 {
    let cells = |&separator: &u8| {
        let mut reader = ReaderBuilder::new().delimiter(separator).from_reader(head);
        reader.byte_headers().map_or(0, |header| header.len())
    };
    [b'|', b'\t', b';', b','].into_iter().max_by_key(cells).unwrap_or(b',')
}

fn header(record: &StringRecord, has_times: bool) -> Result<Rows, Problem> {
    if Stamp::parse(record[0].trim()).is_ok() {
        return Err(Problem::NoHeader);
    }
    check_size(0, record.len() - usize::from(has_times))?;
    let mut columns = HashMap::new();
    let mut sensors = Vec::new();
    for (id, column) in record.iter().map(str::trim).zip(1..).skip(has_times.into()) {
        if id.is_empty() || id.contains(char::is_control) {
            return Err(Problem::BadId(column));
        }
        if let Some(first) = columns.insert(id, column) {
            return Err(Problem::RepeatedSensor { id: excerpt(id), first, second: column });
        }
        sensors.push(id.to_owned());
    }
    if sensors.is_empty() {
        return Err(Problem::NoSensors);
    }
    Ok(Rows { sensors, stamps: Vec::new(), values: Vec::new() })
}

fn add_row(rows: &mut Rows, record: &StringRecord, line: u64, has_times: bool) -> Result<(), Problem> {
    let expected = rows.sensors.len() + usize::from(has_times);
    if record.len() != expected {
        return Err(Problem::Ragged { expected, found: record.len() });
    }
    check_size(rows.values.len() / rows.sensors.len() + 1, rows.sensors.len())?;
    match Stamp::parse(record[0].trim()) {
        stamp if has_times => rows.stamps.push((stamp?, line)),
        Ok(_) => return Err(Problem::NeedlessStart),
        Err(_) => {}
    }
    for (cell, sensor) in record.iter().skip(has_times.into()).map(str::trim).zip(&rows.sensors) {
        rows.values.push(match cell.parse::<f32>() {
            Ok(value) if value.is_finite() => value,
            _ if MISSING.iter().any(|word| word.eq_ignore_ascii_case(cell)) => f32::NAN,
            _ => return Err(Problem::BadNumber { text: excerpt(cell), sensor: excerpt(sensor) }),
        });
    }
    Ok(())
}

fn csv_error(error: csv::Error, file: &Path) -> Error {
    let line = error.position().map(csv::Position::line);
    let problem = match error.kind() {
        csv::ErrorKind::Utf8 { .. } => Problem::Encoding,
        _ => Problem::Io(io::Error::other(error)),
    };
    Error { line, ..problem.in_file(file) }
}
