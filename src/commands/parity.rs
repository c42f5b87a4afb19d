use std::io::{self, Write};
use std::path::PathBuf;

use anyhow::{Context, Result, bail};
use fcgaga_export::{Ort, Tract};
use fcgaga_runtime::Precision;
use fcgaga_series::{EdgeEngine, ModelFile, ReadOptions, Series, Signature};
use fcgaga_trainer::{BurnEngine, Checkpoint, Devices};

use crate::comparison::{Comparison, Reference};
use crate::model_file::{pack, read, read_weights};
use crate::progress::note;
use crate::run_dir::{CHECKPOINT, FCG, ONNX};
use crate::tables::{self, mae_cells, mae_headings, number, print_json};

/// Windows for the engines that are not deployed, unless `--all` is given. Their bound holds for
/// each single output, so a sample shows a fault as well as the whole split does.
const SAMPLE: usize = 256;

/// Check that every engine and precision forecasts as the trainer does
#[derive(clap::Args)]
#[command(after_help = "Example: fcgaga parity runs/first speeds.csv")]
pub struct Args {
    /// A run's folder, or an .onnx file with a .fcg file of the same name beside it
    pub dir: PathBuf,
    /// The data; its test split is used
    pub data: PathBuf,
    /// Where the trainer's forecasts are computed, as for `train`
    #[arg(long, default_value = "cpu")]
    pub device: String,
    /// Run every engine on the whole test split, and not only the .fcg file
    #[arg(long)]
    pub all: bool,
    /// Print JSON
    #[arg(long)]
    pub json: bool,
    #[command(flatten)]
    pub reading: ReadOptions,
}

#[derive(serde::Serialize)]
struct Report {
    passed: bool,
    engines: Vec<Comparison>,
    /// Engines that could not be run here.
    skipped: Vec<&'static str>,
}

pub fn run(args: Args) -> Result<()> {
    let is_run = args.dir.is_dir();
    let (onnx, fcg) = if is_run {
        (args.dir.join(ONNX), args.dir.join(FCG))
    } else {
        (args.dir.clone(), args.dir.with_extension("fcg"))
    };
    if !is_run && args.dir.extension().is_none_or(|extension| extension != "onnx") {
        bail!("{}: there is no such folder; pass the --out of a run, or an .onnx file", args.dir.display());
    }
    let (exported, deployed) = (read_weights(&onnx)?, ModelFile::read(&fcg)?);
    let checkpoint =
        Some(args.dir.join(CHECKPOINT)).filter(|file| file.exists()).map(|file| Checkpoint::load(&file)).transpose()?;
    let trained = checkpoint.as_ref().map_or(&exported, |checkpoint| &checkpoint.best);
    for (path, signature) in [(&onnx, exported.signature()), (&fcg, &Signature::from(&deployed.model()?))] {
        if signature != trained.signature() {
            bail!("{}: its sensors, times or sizes are not the trained model's; export it again", path.display());
        }
    }
    let (series, devices) =
        (Series::read(&args.data, &args.reading, trained.signature())?, Devices::open(&args.device)?);
    let source = if checkpoint.is_some() { "the checkpoint" } else { "the ONNX file's weights" };
    note(format!("comparing with {source} in burn on {devices}"));
    let reference = Reference::new(&series, &mut BurnEngine::new(trained, devices.first()))?;

    let sample = if args.all { usize::MAX } else { SAMPLE };
    let (bytes, name) = (read(&onnx)?, || onnx.display().to_string());
    let (mut engines, mut skipped) = (vec![reference.own_scores()], Vec::new());
    engines.push(reference.compare("tract", Precision::F32, &mut Tract::new(&bytes).with_context(name)?, sample)?);
    match Ort::load_library() {
        Ok(()) => engines.push(reference.compare(
            "ort",
            Precision::F32,
            &mut Ort::new(&bytes, 0).with_context(name)?,
            sample,
        )?),
        // A library that was named has to work.
        Err(error) if std::env::var_os("ORT_DYLIB_PATH").is_some_and(|path| !path.is_empty()) => {
            return Err(error.into());
        }
        Err(_) => skipped.push("ort"),
    }
    for precision in [Precision::F32, Precision::F16, Precision::Int8] {
        let converted;
        let (model, windows) = if precision == deployed.model()?.precision() {
            (deployed.model()?, usize::MAX)
        } else {
            converted = pack(&exported, precision, &onnx)?;
            (converted.model()?, sample)
        };
        engines.push(reference.compare("edge", precision, &mut EdgeEngine::fastest(model), windows)?);
    }

    let report = Report { passed: engines.iter().all(|engine| engine.failure.is_none()), engines, skipped };
    let printed = if args.json { print_json(&report) } else { print_table(&report, series.signature()) };
    let failures: Vec<_> = report.engines.iter().filter_map(|engine| engine.failure.as_deref()).collect();
    if !report.passed {
        bail!(
            "{}: parity fails; export the files again, or deploy a higher --precision\n  {}",
            args.dir.display(),
            failures.join("\n  ")
        );
    }
    Ok(printed?)
}

fn print_table(report: &Report, signature: &Signature) -> io::Result<()> {
    let changes = ["MAE change %", "mean change", "worst change", ""].map(String::from);
    let mut rows =
        vec![["engine".into(), "windows".into()].into_iter().chain(mae_headings(signature)).chain(changes).collect()];
    for engine in &report.engines {
        let mut row = vec![format!("{} {}", engine.engine, engine.precision), engine.scores.windows.to_string()];
        row.extend(mae_cells(signature, &engine.scores));
        if let Some(change) = engine.change {
            row.extend([format!("{:.3}", change.mae_percent), number(change.mean), number(change.worst)]);
            row.push(if engine.failure.is_none() { "ok" } else { "FAILS" }.into());
        }
        rows.push(row);
    }
    tables::print(&rows)?;
    if !report.skipped.is_empty() {
        writeln!(
            io::stdout(),
            "ort was skipped: it is optional, and runs when ORT_DYLIB_PATH names the ONNX Runtime library"
        )?;
    }
    Ok(())
}
