//! The arguments of `fcgaga train`.

use std::path::PathBuf;
use std::time::Duration;

use fcgaga_series::Unit;

use super::settings::Settings;
use crate::data::Data;
use crate::report::Choices;

/// Train a model, and write it as ONNX and as an int8 file for the roadside, with a report
#[derive(clap::Args)]
#[command(after_help = "Example: fcgaga train speeds.csv --out runs/first")]
pub struct Args {
    /// Folder for the model, its scores and its checkpoint
    #[arg(long, value_name = "DIR")]
    pub out: PathBuf,
    /// auto, cpu, cpu-tf32, cuda, cuda:0,1, wgpu, or the ws:// URL of a burn remote server
    #[arg(long, default_value = "auto")]
    pub device: String,
    #[command(flatten)]
    pub settings: Settings,
    /// Shorten the run to fit this time
    #[arg(long, value_name = "N", value_parser = minutes)]
    pub minutes: Option<f64>,
    /// The roads, as a list of from,to or a matrix, for the recipes that use them
    #[arg(long, value_name = "FILE", conflicts_with = "init")]
    pub graph: Option<PathBuf>,
    /// Fine-tune this .onnx or .safetensors model, or `starter`, instead of starting from random weights
    #[arg(long, value_name = "MODEL", conflicts_with_all = ["window", "horizon"])]
    pub init: Option<PathBuf>,
    /// Store the memory as it was at this time, such as before the test split [default: after the last row]
    #[arg(long, value_name = "TIME")]
    pub memory_until: Option<String>,
    /// What the readings measure, stored in the model: mph, km/h, m/s, vehicles, percent, or any label
    #[arg(long)]
    pub unit: Option<Unit>,
    /// Go on from the checkpoint in the folder
    #[arg(long, conflicts_with = "overwrite")]
    pub resume: bool,
    /// Replace the run that the folder holds
    #[arg(long)]
    pub overwrite: bool,
    #[command(flatten)]
    pub choices: Choices,
    #[command(flatten)]
    pub data: Data,
}

impl Args {
    /// A new run of the default recipe.
    pub fn new(data: Data, out: PathBuf, device: &str) -> Self {
        Self {
            out,
            device: device.into(),
            settings: Settings::default(),
            minutes: None,
            graph: None,
            init: None,
            memory_until: None,
            unit: None,
            resume: false,
            overwrite: false,
            choices: Choices::default(),
            data,
        }
    }

    /// The time that `--minutes` allows.
    pub(super) fn budget(&self) -> Option<Duration> {
        self.minutes
            .map(|minutes| Duration::from_secs_f64(60.0 * minutes))
    }
}

pub fn minutes(text: &str) -> Result<f64, &'static str> {
    match text.parse() {
        Ok(minutes) if (0.01..=1e6).contains(&minutes) => Ok(minutes),
        _ => Err("write a number of minutes, such as 10 or 0.5"),
    }
}
