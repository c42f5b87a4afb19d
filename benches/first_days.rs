//! Scores a starter's first days on a new box: `first_days starter DATA`
//!
//! The memory starts empty at several times of the data. Each day's figures are means over those starts.

use std::ops::Range;
use std::path::PathBuf;

use anyhow::{Result, ensure};
use clap::Parser;
use fcgaga_engines::{EdgeEngine, ModelFile};
use fcgaga_reader::{ReadOptions, read_series};
use fcgaga_series::{Series, Signature};

#[derive(Parser)]
struct Args {
    model: PathBuf,
    data: PathBuf,
    /// Starts, which are spread evenly over the data and begin at the same time of day as it does
    #[arg(long, default_value_t = 7)]
    starts: usize,
    /// Days that are scored after each
    #[arg(long, default_value_t = 8)]
    days: usize,
    #[command(flatten)]
    reading: ReadOptions,
}

/// One day after one start.
struct Day {
    /// The MAE over that of the last reading.
    ratio: f64,
    coverage: f64,
}

fn main() -> Result<()> {
    let args = Args::parse();
    let file = ModelFile::read(&args.model)?;
    let whole = read_series(
        &[&args.data],
        &args.reading,
        &Signature::from(&file.model()?),
    )?;
    let file = file.for_network(whole.signature())?;
    let mut engine = EdgeEngine::fastest(file.model()?);
    let steps_in_a_day = 86_400 / whole.signature().step_seconds as usize;
    let spare_days = (whole.table().steps() / steps_in_a_day).saturating_sub(args.days + 1);
    ensure!(
        spare_days >= args.starts,
        "the data is too short for so many starts and days"
    );

    let mut runs = Vec::new();
    for start in 0..args.starts {
        let first = start * spare_days / args.starts * steps_in_a_day;
        let series = cut(&whole, first..first + (args.days + 1) * steps_in_a_day)?;
        let days = (0..args.days).map(|day| {
            score(
                &series,
                &mut engine,
                day * steps_in_a_day..(day + 1) * steps_in_a_day,
            )
        });
        runs.push(days.collect::<Result<Vec<Day>>>()?);
    }
    println!("day  MAE over the last reading's (least, most)  within the interval");
    for day in 0..args.days {
        print_day(day + 1, &Vec::from_iter(runs.iter().map(|run| &run[day])));
    }
    Ok(())
}

fn cut(whole: &Series, rows: Range<usize>) -> Result<Series> {
    let mut table = whole.table().clone();
    let sensors = table.sensors.len();
    table.start = table.time(rows.start).seconds;
    table.values = table.values[rows.start * sensors..rows.end * sensors].into();
    Ok(Series::new(table, whole.signature().clone())?)
}

fn score(series: &Series, engine: &mut EdgeEngine, rows: Range<usize>) -> Result<Day> {
    let origins = Vec::from_iter(rows.filter(|row| row + 1 >= series.signature().window));
    let scores = series.score(engine, &origins, &|_| ())?;
    let coverages = scores.coverage.unwrap_or_default();
    Ok(Day {
        ratio: scores.overall.mae / series.baselines(&origins).last_reading.overall.mae,
        coverage: coverages.iter().sum::<f64>() / coverages.len() as f64,
    })
}

/// A day without readings has no figures, and is left out.
fn print_day(number: usize, days: &[&Day]) {
    let days = Vec::from_iter(days.iter().filter(|day| day.ratio.is_finite()));
    let ratios = days.iter().map(|day| day.ratio);
    let mean = ratios.clone().sum::<f64>() / days.len() as f64;
    let least = ratios.clone().fold(f64::MAX, f64::min);
    let most = ratios.fold(0.0, f64::max);
    let coverage = days.iter().map(|day| day.coverage).sum::<f64>() / days.len() as f64;
    println!("{number:3}  {mean:.3} ({least:.3}, {most:.3})  {coverage:.3}");
}
