//! Reading files as a trained model needs them.

use std::path::Path;

use fcgaga_runtime::{STARTER_STEPS, Zeros, check_starter_step};
use fcgaga_series::{Covariates, Error, Problem, Series, Signature, Table, format_step};

use crate::holidays::read_holidays;
use crate::options::{Expected, ReadOptions};
use crate::pipeline::read_table;
use crate::stored::StoredSettings;

/// Reads `files` for a trained model, whose time zone, rule for zeros and holidays hold unless `options`
/// gives others. A starter takes its sensors, its step and its rule for zeros from the files.
pub fn read_series(
    files: &[impl AsRef<Path>],
    options: &ReadOptions,
    signature: &Signature,
) -> Result<Series, Error> {
    if signature.is_starter() {
        return read_for_starter(files, options, signature);
    }
    let mut as_read = signature.clone();
    as_read.zeros = options.zeros.unwrap_or(signature.zeros);
    if let Some(file) = &options.holidays {
        as_read.holidays = holidays_for(signature, file)?;
    }
    series_for(
        read_table(files, &options.for_model(signature))?,
        as_read,
        options,
    )
}

fn read_for_starter(
    files: &[impl AsRef<Path>],
    options: &ReadOptions,
    starter: &Signature,
) -> Result<Series, Error> {
    let mut table = read_table(files, options)?;
    check_starter_step(table.step_seconds).map_err(|_| wrong_step_for_starter(&table))?;
    let stored = StoredSettings::find(files)?;
    let zeros = options
        .zeros
        .or(stored.zeros)
        .unwrap_or_else(|| infer_zeros(&mut table));
    if table.values.iter().any(|&value| value < 0.0) {
        let warning = "warning: some readings are negative, and a starter forecasts nothing below 0; \
            train a model for such data";
        table.notes.push(warning.into());
    }
    let mut signature = Signature {
        sensors: table.sensors.clone(),
        step_seconds: table.step_seconds,
        time_zone: table.time_zone.clone(),
        zeros,
        unit: stored.unit,
        ..starter.clone()
    };
    if let Some(file) = &options.holidays {
        signature.holidays = read_holidays(file)?;
    }
    series_for(table, signature, options)
}

fn wrong_step_for_starter(table: &Table) -> Error {
    let way_out = if table.step_seconds < *STARTER_STEPS.start() {
        "join the readings into longer steps, as with --step 1min"
    } else {
        "train a model with `fcgaga train`"
    };
    let step = format_step(table.step_seconds);
    let cause = format!(
        "its step is {step}, and a starter forecasts steps from one minute to one hour; {way_out}"
    );
    Problem::Unclear(cause).in_file(table.file())
}

/// The rule that the table suggests, with a note that says so.
fn infer_zeros(table: &mut Table) -> Zeros {
    let (zeros, reason) = table.infer_zeros();
    table.notes.push(zeros_note(zeros, &reason));
    zeros
}

/// Tells the user what a zero was taken for, and why.
pub fn zeros_note(zeros: Zeros, reason: &str) -> String {
    let meaning = match zeros {
        Zeros::Real => "are real readings",
        Zeros::Missing => "mean missing",
    };
    format!("zeros {meaning}: {reason} (--zeros overrides this)")
}

/// The series with the holidays of `--holidays`, if that is given.
pub fn with_holidays(series: Series, options: &ReadOptions) -> Result<Series, Error> {
    let Some(file) = &options.holidays else {
        return Ok(series);
    };
    let mut signature = series.signature().clone();
    signature.holidays = holidays_for(&signature, file)?;
    series_for(series.into_table(), signature, options)
}

fn series_for(table: Table, signature: Signature, options: &ReadOptions) -> Result<Series, Error> {
    let series = Series::new(table, signature)?;
    let file = options.covariates.as_deref();
    let covariates = read_covariates(file, series.signature(), series.table().file())?;
    series.with_covariates(covariates)
}

fn holidays_for(signature: &Signature, file: &Path) -> Result<Vec<i32>, Error> {
    if !signature.remembers {
        let cause = "this model has no memory, so it knows no holidays; leave out --holidays, or train with the default recipe";
        return Err(Problem::Unclear(cause.into()).in_file(file));
    }
    read_holidays(file)
}

impl ReadOptions {
    /// These options, with what they leave open taken from a model. A column that has the name of one of
    /// its sensors is then never left out.
    pub fn for_model(&self, signature: &Signature) -> Self {
        Self {
            timezone: self.timezone.clone().or(signature.time_zone.clone()),
            expected: Expected {
                sensors: signature.sensors.iter().cloned().collect(),
                every_column: false,
                step: Some(signature.step_seconds),
                zeros: Some(signature.zeros),
            },
            ..self.clone()
        }
    }
}

/// Reads every column of a table of covariates. The times are on the clock of `zone`, if that is known.
pub fn read_covariate_table(file: &Path, zone: Option<&str>) -> Result<Table, Error> {
    let mut options = ReadOptions {
        timezone: zone.map(Into::into),
        value_column: vec!["*".into()],
        ..ReadOptions::default()
    };
    options.expected.every_column = true;
    read_table(&[file], &options)
}

/// Reads the covariates that `signature` names. `data` is blamed if the file is lacking.
pub fn read_covariates(
    file: Option<&Path>,
    signature: &Signature,
    data: &Path,
) -> Result<Option<Covariates>, Error> {
    let names = signature.covariates.join(", ");
    match file {
        None if names.is_empty() => Ok(None),
        None => {
            let cause = format!("the model also reads {names}; pass their table with --covariates");
            Err(Problem::Unclear(cause).in_file(data))
        }
        Some(file) if names.is_empty() => {
            let cause = "this model reads no covariates; leave out --covariates".into();
            Err(Problem::Unclear(cause).in_file(file))
        }
        Some(file) => {
            let table = read_covariate_table(file, signature.time_zone.as_deref())?;
            Covariates::new(table, signature).map(Some)
        }
    }
}
