//! `fcgaga inspect`

use std::io::{self, Write};
use std::path::Path;

use anyhow::{Context, Result};
use fcgaga_engines::ModelFile;
use fcgaga_export::{Interface, Weights};
use fcgaga_runtime::Zeros;
use fcgaga_series::{Signature, Stretch, Survey, Unit, format_step};

use crate::data::Data;
use crate::model_file::{Format, read, read_weights};
use crate::progress::during;
use crate::tables::print_json;

/// Entries of a list that are printed. `--json` has them all.
const SHOWN: usize = 5;

/// Show what a data file or a model holds
#[derive(clap::Args)]
#[command(after_help = "Example: fcgaga inspect speeds.csv")]
pub struct Args {
    /// Print JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    data: Data,
}

pub fn run(Args { json, data }: Args) -> Result<()> {
    if let [path] = &data.files[..]
        && let Ok(format) = Format::of_input(path)
    {
        let model = Model::read(path, format)?;
        return Ok(if json {
            print_json(&model)
        } else {
            model.print()
        }?);
    }
    let table = data.read()?;
    let rule = data.zeros_rule(&table);
    let survey = during("surveying the data", || table.survey(rule.zeros));
    Ok(if json {
        print_json(&survey)
    } else {
        print_survey(&survey, &rule.reason)
    }?)
}

fn print(name: &str, text: impl AsRef<str>) -> io::Result<()> {
    writeln!(io::stdout(), "{name:<10}{}", text.as_ref())
}

/// The number of items, and the first few.
fn some(items: impl ExactSizeIterator<Item = String>) -> String {
    let count = items.len();
    let shown = Vec::from_iter(items.take(SHOWN)).join(", ");
    match count {
        0 => "none".into(),
        1..=SHOWN => format!("{count}: {shown}"),
        _ => format!("{count}: {shown}, ..."),
    }
}

fn some_names(names: &[impl AsRef<str>]) -> String {
    some(names.iter().map(|name| format!("{:?}", name.as_ref())))
}

fn some_stretches(stretches: &[Stretch]) -> String {
    some(stretches.iter().map(|stretch| {
        let Stretch {
            sensor,
            from,
            steps,
        } = stretch;
        match sensor {
            Some(id) => format!("{id:?} for {steps} steps from {from}"),
            None => format!("{steps} steps from {from}"),
        }
    }))
}

fn meaning(zeros: Zeros) -> &'static str {
    match zeros {
        Zeros::Real => "real readings",
        Zeros::Missing => "missing readings",
    }
}

fn print_survey(survey: &Survey, zeros_reason: &str) -> io::Result<()> {
    let Survey {
        start, end, steps, ..
    } = survey;
    print("layout", survey.layout)?;
    print("sensors", some_names(survey.sensors))?;
    print("step", format_step(survey.step_seconds))?;
    print("span", format!("{start} to {end}, {steps} steps"))?;
    print("zone", survey.time_zone.unwrap_or("not known"))?;
    print(
        "zeros",
        format!("{}: {zeros_reason}", meaning(survey.zeros)),
    )?;
    print(
        "missing",
        format!("{:.2}% of the cells", 100.0 * survey.missing),
    )?;
    print("gaps", some_stretches(&survey.gaps))?;
    print("dead", some_names(&survey.dead))?;
    print("silent", some_stretches(&survey.silent))?;
    print("stuck", some_stretches(&survey.stuck))?;
    for note in survey.notes {
        print("note", note)?;
    }
    Ok(())
}

#[derive(serde::Serialize)]
struct Model {
    /// There is none for a graph that fcgaga can only run.
    model: Option<&'static str>,
    weights: Option<usize>,
    precision: Option<&'static str>,
    intervals: bool,
    bytes: u64,
    #[serde(flatten)]
    signature: Signature,
}

impl Model {
    fn read(path: &Path, format: Format) -> Result<Self> {
        let mut model = match format {
            Format::Fcg => Self::from_fcg(path)?,
            Format::Safetensors => Self::from_weights(&read_weights(path)?),
            Format::Onnx => Self::from_onnx(path)?,
        };
        model.bytes = match path.metadata() {
            Ok(found) if found.is_file() => found.len(),
            _ => read(path)?.len() as u64,
        };
        // A stored memory is thousands of characters that say nothing to a reader.
        model.signature.memory = None;
        Ok(model)
    }

    fn bare(signature: Signature, bands: usize) -> Self {
        Self {
            model: None,
            weights: None,
            precision: None,
            intervals: bands == 3,
            bytes: 0,
            signature,
        }
    }

    fn from_fcg(path: &Path) -> Result<Self> {
        let file = ModelFile::read(path)?;
        let model = file.model()?;
        Ok(Self {
            model: Some("FC-GAGA"),
            precision: Some(model.precision().name()),
            ..Self::bare(Signature::from(&model), model.bands())
        })
    }

    fn from_weights(weights: &Weights) -> Self {
        Self {
            model: Some(weights.design().name()),
            weights: Some(weights.count()),
            precision: Some("f32"),
            ..Self::bare(weights.signature().clone(), weights.design().bands())
        }
    }

    fn from_onnx(path: &Path) -> Result<Self> {
        let file = read(path)?;
        let interface = Interface::read(&file, None).with_context(|| path.display().to_string())?;
        Ok(match Weights::from_onnx(&file) {
            Ok(weights) => Self::from_weights(&weights),
            Err(_) => Self::bare(interface.own_signature(), interface.bands),
        })
    }

    fn print(&self) -> io::Result<()> {
        let signature = &self.signature;
        let mut facts = Vec::from_iter(
            self.model
                .into_iter()
                .chain(self.precision)
                .map(String::from),
        );
        facts.extend(self.weights.map(|count| format!("{count} weights")));
        facts.push(format!("{} bytes", self.bytes));
        let intervals = if self.intervals {
            ", with 80% intervals"
        } else {
            ""
        };
        print("model", facts.join(", "))?;
        if signature.is_starter() {
            print("sensors", "any: it is a starter")?;
            print("step", "any from 1m to 1h")?;
        } else {
            print("sensors", some_names(&signature.sensors))?;
            print("step", signature.lead_time(1))?;
        }
        print(
            "reads",
            format!("{} steps", signature.window + signature.lags.len()),
        )?;
        print(
            "forecasts",
            format!("{} steps{intervals}", signature.horizon),
        )?;
        if signature.is_starter() {
            return Ok(());
        }
        print(
            "zone",
            signature.time_zone.as_deref().unwrap_or("not known"),
        )?;
        print("zeros", meaning(signature.zeros))?;
        print(
            "unit",
            signature.unit.as_ref().map_or("not known", Unit::name),
        )?;
        if !signature.covariates.is_empty() {
            print("needs", some_names(&signature.covariates))?;
        }
        Ok(())
    }
}
