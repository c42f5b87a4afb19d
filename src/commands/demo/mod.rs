//! `fcgaga demo`

mod edge_program;
mod live;
mod scores;

use std::io::{self, Write};
use std::net::SocketAddr;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use fcgaga_engines::ModelFile;
use fcgaga_reader::{ReadOptions, read_series};
use fcgaga_runtime::{History, Kernel, Memory, Model};
use fcgaga_series::{Series, Signature, Table, Unit};

use super::{parity, train};
use crate::data::Data;
use crate::progress::note;
use crate::run_dir::{self, FCG, REPORT};
use crate::{sample, tables};
use live::Live;

/// Noon on an ordinary Wednesday of the test split.
const ORIGIN: &str = "2023-11-15T12:00";
/// Rows and columns of the printed forecast.
const SHOWN: usize = 6;

/// Run the whole job on a built-in sample: the starter, then train, export, quantise, check and forecast
#[derive(clap::Args)]
#[command(after_help = "Example: fcgaga demo --serve")]
pub struct Args {
    /// Folder for the sample and the model [default: a new fcgaga-demo]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Go on to serve the sample, replayed at speed, on the status page. With the --out of an earlier demo, only that
    #[arg(long)]
    serve: bool,
    /// Where to serve it [default: a free port on this machine]
    #[arg(long, value_name = "ADDR", requires = "serve")]
    http: Option<SocketAddr>,
}

pub fn run(args: Args) -> Result<()> {
    let out = args.out.unwrap_or_else(unused_folder);
    let model = out.join(FCG);
    let data = sample::file_in(&out);
    if !args.serve {
        run_stages(&out)?;
        return print_next_steps(&out, &model, &data);
    }
    let edge = edge_program::find()?;
    if !(model.exists() && data.exists()) {
        run_stages(&out)?;
        print_report_path(&out)?;
    }
    note("\nServing the int8 model, and replaying the last weeks of the sample to it");
    let address = args.http.unwrap_or(([127, 0, 0, 1], 0).into());
    Live::prepare(edge, &out, ORIGIN)?.serve(address)
}

fn run_stages(out: &Path) -> Result<()> {
    run_dir::require_unused(out, "pass another --out, or remove it")?;
    std::fs::create_dir_all(out)
        .with_context(|| format!("cannot make the folder {}", out.display()))?;
    let data = sample::write_into(out)?;
    let sample = Data {
        files: vec![data.clone()],
        reading: ReadOptions::default(),
    };

    note("The sample has hourly pedestrian counts (Heart of the City Auckland, CC BY 4.0)");
    note("\n[1/4] Forecasting them with the built-in starter, which needs no training");
    let starter = scores::score_starter(&sample)?;

    note("\n[2/4] Training a model on them");
    let mut training = train::Args::new(sample.clone(), out.into(), "cpu");
    training.unit = Some(Unit::Label(sample::UNIT.into()));
    training.choices.positions = Some(sample::write_positions_into(out)?);
    let trained = train::train(&training)?;
    scores::print_gain(&starter, &trained)?;

    note("\n[3/4] Checking the ONNX file and the roadside runtime against the trainer");
    parity::run(parity::Args {
        dir: out.into(),
        device: "cpu".into(),
        all: false,
        json: false,
        data: sample,
    })?;

    note("\n[4/4] Feeding readings one at a time to the int8 model, as a roadside box does");
    show_forecast(&out.join(FCG), &data)
}

/// `fcgaga-demo`, or else `fcgaga-demo-2` and so on.
fn unused_folder() -> PathBuf {
    let mut folder = PathBuf::from("fcgaga-demo");
    let mut count = 1;
    while folder.exists() {
        count += 1;
        folder = format!("fcgaga-demo-{count}").into();
    }
    folder
}

fn show_forecast(model: &Path, data: &Path) -> Result<()> {
    let file = ModelFile::read(model)?;
    let model = file.model()?;
    let series = read_series(&[data], &ReadOptions::default(), &Signature::from(&model))?;
    let table = series.table();
    let origin = table
        .step_at(ORIGIN)
        .context("the sample lacks the demo's origin")?;
    let forecast = stream(&model, table, origin)?;
    writeln!(
        io::stdout(),
        "Forecast from {}, with what happened in brackets:",
        table.format_time(origin)
    )?;
    tables::print(&forecast_rows(&series, origin, &forecast))?;
    Ok(())
}

/// Feeds the readings up to `origin` to the runtime one by one, and forecasts from there.
fn stream(model: &Model, table: &Table, origin: usize) -> Result<Vec<f32>> {
    let mut storage = vec![0.0; model.grid().history_len()];
    let mut history = History::new(model.grid(), table.time(0), &mut storage)?;
    let shape = model.memory_shape().context("the model has no memory")?;
    let mut memory = Memory::new(shape, vec![0; shape.memory_len()])?;
    let mut scratch = vec![0.0; model.scratch_len(1)];
    let mut forecast = vec![0.0; model.forecast_len()];
    for step in 0..=origin {
        for (sensor, &reading) in table.row(step).iter().enumerate() {
            history.push(sensor, table.time(step), reading)?;
        }
        history.close_step();
        memory.update(table.time(step), table.row(step), model.holidays())?;
        if let Some(window) = history.window()
            && (step == origin || memory.wants_forecast())
        {
            let live = model.with_memory(&memory)?;
            live.forecast(Kernel::best(), &window, &mut scratch, &mut forecast)?;
            memory.note_forecast(&forecast)?;
        }
    }
    Ok(forecast)
}

/// The first sensors' forecasts beside their readings, with the headings first.
fn forecast_rows(series: &Series, origin: usize, forecast: &[f32]) -> Vec<Vec<String>> {
    let signature = series.signature();
    let mut headings = vec!["sensor".into()];
    for ahead in 1..=SHOWN {
        headings.push(format!("+{}", signature.lead_time(ahead)));
    }
    let mut rows = vec![headings];
    let by_sensor = forecast.chunks(forecast.len() / signature.sensors.len());
    for (sensor, own) in by_sensor.enumerate().take(SHOWN) {
        let mut row = vec![signature.sensors[sensor].clone()];
        for ahead in 1..=SHOWN {
            let reading = series.table().row(origin + ahead)[sensor];
            row.push(format!("{:.0} ({reading})", own[ahead - 1]));
        }
        rows.push(row);
    }
    rows
}

fn print_report_path(out: &Path) -> io::Result<()> {
    let report = out.join(REPORT);
    writeln!(
        io::stdout(),
        "\nOpen {} in a browser to see the results.",
        report.display()
    )
}

fn print_next_steps(out: &Path, model: &Path, data: &Path) -> Result<()> {
    let program = match std::env::var_os("CARGO_MANIFEST_DIR") {
        Some(_) => "cargo run --release --",
        None => "fcgaga",
    };
    print_report_path(out)?;
    writeln!(
        io::stdout(),
        "To watch it live, with a map and alerts:\n  {program} demo --serve --out {}",
        quoted(out)
    )?;
    writeln!(
        io::stdout(),
        "Next, forecast every sensor as CSV:\n  {program} forecast {} {}",
        quoted(model),
        quoted(data)
    )?;
    Ok(())
}

/// A path as a shell reads it.
fn quoted(path: &Path) -> String {
    let text = path.display().to_string();
    let plain = text
        .chars()
        .all(|c| c.is_alphanumeric() || "/._-".contains(c));
    if plain {
        text
    } else {
        format!("'{}'", text.replace('\'', r"'\''"))
    }
}
