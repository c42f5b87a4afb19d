//! What the starter scores on the sample, and what training adds.

use std::io::{self, Write};
use std::path::Path;

use anyhow::Result;
use fcgaga_engines::{EdgeEngine, ModelFile};
use fcgaga_series::{Scores, Signature};

use crate::commands::train::Trained;
use crate::data::Data;
use crate::progress::Progress;
use crate::sample::UNIT;
use crate::tables::{self, Forecaster, baselines, mae_cells, mae_headings, number};

/// Prints the starter's test scores beside the baselines', and returns them.
pub fn score_starter(sample: &Data) -> Result<Scores> {
    let file = ModelFile::read(Path::new("starter"))?;
    let series = sample.series(&Signature::from(&file.model()?))?;
    let file = file.for_network(series.signature())?;
    let mut engine = EdgeEngine::fastest(file.model()?);
    let test = series.split()?.test;
    let progress = Progress::new("scoring", 0, test.len());
    let evaluation = series.evaluate(&mut engine, &test, &|windows| progress.add(windows))?;
    drop(progress);

    let mut shown = Vec::from(baselines(&evaluation.baselines));
    shown.push(Forecaster {
        name: "starter",
        scores: &evaluation.model,
    });
    print(series.signature(), &shown)?;
    Ok(evaluation.model)
}

pub fn print_gain(starter: &Scores, trained: &Trained) -> io::Result<()> {
    let model = &trained.test.model;
    let shown = [
        Forecaster {
            name: "starter",
            scores: starter,
        },
        Forecaster {
            name: "trained model",
            scores: model,
        },
    ];
    print(trained.series.signature(), &shown)?;
    let percent = 100.0 * (model.overall.mae / starter.overall.mae - 1.0);
    writeln!(
        io::stdout(),
        "After {:.0} s of training, the error is {:.0}% {} than the starter's.",
        trained.seconds,
        percent.abs(),
        if percent < 0.0 { "lower" } else { "higher" }
    )
}

fn print(signature: &Signature, forecasters: &[Forecaster]) -> io::Result<()> {
    let mut headings = vec![format!("test error, {UNIT}")];
    headings.extend(mae_headings(signature));
    headings.push("MAE all".into());
    let mut rows = vec![headings];
    for Forecaster { name, scores } in forecasters {
        let mut row = vec![(*name).to_owned()];
        row.extend(mae_cells(signature, scores));
        row.push(number(scores.overall.mae));
        rows.push(row);
    }
    tables::print(&rows)
}
