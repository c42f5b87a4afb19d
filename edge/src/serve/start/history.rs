//! The table of `--history`, as rows of the service.

use std::ops::Range;
use std::path::PathBuf;

use anyhow::{Result, ensure};
use fcgaga_reader::{ReadOptions, StoredSettings, read_table};
use fcgaga_runtime::Zeros;
use fcgaga_series::{Signature, Stamp, Table, format_step};

use crate::serve::calendar::Calendar;
use crate::serve::forecasting::forecaster::Forecaster;
use crate::serve::log::log;
use crate::serve::record::ledger::Ledger;
use crate::serve::record::row::Row;

pub struct History {
    table: Table,
    /// The ledger's column for each of the table's, if it has one.
    columns: Vec<Option<usize>>,
    calendar: Calendar,
    zeros: Zeros,
}

/// Reads the files as `forecast` would, but they may lack sensors.
pub fn read(files: &[PathBuf], signature: &Signature, calendar: &Calendar) -> Result<Table> {
    let options = ReadOptions {
        timezone: calendar.zone_name().map(Into::into),
        ..ReadOptions::default()
    };
    let table = read_table(files, &options.for_model(signature))?;
    table.print_notes();
    let file = table.file().display();
    ensure!(
        table.step_seconds() == signature.step_seconds,
        "{file}: its step is {}, and the model's {}; make a file that fits with `fcgaga convert`",
        format_step(table.step_seconds()),
        format_step(signature.step_seconds)
    );
    log(format_args!("{file}: {table}"));
    Ok(table)
}

/// What a zero means for a starter that has not been told: what the files say, or suggest.
pub fn zeros(files: &[PathBuf], table: &Table) -> Result<Zeros> {
    if let Some(zeros) = StoredSettings::find(files)?.zeros {
        return Ok(zeros);
    }
    let (zeros, reason) = table.infer_zeros();
    let meaning = match zeros {
        Zeros::Missing => "a missing reading",
        Zeros::Real => "a measurement",
    };
    log(format_args!(
        "a zero is taken for {meaning}: {reason}; --zeros overrides that"
    ));
    Ok(zeros)
}

/// Gives columns to the table's unknown sensors, as far as they may join.
fn enrol(table: &Table, forecaster: &Forecaster, ledger: &mut Ledger) {
    let joining = &forecaster.joining;
    let is_newcomer = |id: &&String| ledger.column(id).is_none() && joining.allows(id);
    let newcomers = Vec::from_iter(table.sensors().iter().filter(is_newcomer));
    let others = ledger.sensor_count() - forecaster.columns.len();
    let room = joining.limit.saturating_sub(others);
    if joining.takes_table(newcomers.len(), room) {
        for id in newcomers.into_iter().take(room) {
            ledger.name(id);
        }
    }
}

impl History {
    pub fn new(table: Table, forecaster: &Forecaster, ledger: &mut Ledger) -> Result<Self> {
        let file = table.file().display();
        let signature = forecaster.signature();
        if let Some(example) = signature.sensors.first() {
            ensure!(
                table.sensors().iter().any(|id| ledger.column(id).is_some()),
                "{file}: it has none of the model's sensors, such as {example:?}; check --history"
            );
        }
        enrol(&table, forecaster, ledger);
        let columns = Vec::from_iter(table.sensors().iter().map(|id| ledger.column(id)));
        let known = columns.iter().flatten().count();
        const SETTINGS: &str = "`new_sensors` and `new_sensor_pattern` under [readings]";
        ensure!(
            known > 0,
            "{file}: none of its sensors may join; check {SETTINGS}"
        );
        if known < columns.len() {
            let unknown = columns.len() - known;
            log(format_args!(
                "{file}: left out {unknown} sensors that may not join; see {SETTINGS}"
            ));
        }
        let history = Self {
            table,
            columns,
            calendar: forecaster.calendar.clone(),
            zeros: signature.zeros,
        };
        history.check_phase()?;
        Ok(history)
    }

    fn check_phase(&self) -> Result<()> {
        let first = self
            .stamp(0)
            .and_then(|stamp| self.calendar.place(stamp, None));
        ensure!(
            first.is_none_or(|time| self.calendar.floor(time) == time),
            "{}: its steps do not begin where the service's do; set `step_offset_seconds` under [readings]",
            self.table.file().display()
        );
        Ok(())
    }

    fn stamp(&self, step: usize) -> Option<Stamp> {
        Stamp::parse(&self.table.format_time(step)).ok()
    }

    /// A row without its values.
    fn empty_row(&self, step: usize) -> Option<Row> {
        let stamp = self.stamp(step)?;
        let time = self.calendar.floor(self.calendar.place(stamp, None)?);
        Some(Row::silent(time, self.calendar.stated_offset(stamp)))
    }

    /// From the start of the first step to the end of the last.
    pub fn span(&self) -> Option<Range<i64>> {
        let first = self.empty_row(0)?;
        let last = self.empty_row(self.table.steps() - 1)?;
        Some(first.time..last.time + self.calendar.step)
    }

    /// The rows within a span of time, in order.
    pub fn rows(&self, span: Range<i64>) -> impl Iterator<Item = Row> {
        (0..self.table.steps()).filter_map(move |step| {
            let mut row = self
                .empty_row(step)
                .filter(|row| span.contains(&row.time))?;
            for (&value, &column) in self.table.row(step).iter().zip(&self.columns) {
                if let Some(column) = column {
                    row.set(column, value);
                }
            }
            Some(row.without_missing(self.zeros))
        })
    }
}
