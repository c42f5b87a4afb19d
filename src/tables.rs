//! Results as text.

use std::io::{self, Write};

use fcgaga_series::{Evaluation, Scores, Signature};

/// Prints rows in aligned columns: the first to the left, the others to the right.
pub fn print(rows: &[Vec<String>]) -> io::Result<()> {
    let width = |column: usize| {
        rows.iter().filter_map(|row| row.get(column)).map(|cell| cell.chars().count()).max().unwrap_or(0)
    };
    for row in rows {
        let cell = |(column, cell): (usize, &String)| match column {
            0 => format!("{cell:<0$}", width(0)),
            _ => format!("{cell:>0$}", width(column) + 2),
        };
        writeln!(io::stdout(), "{}", row.iter().enumerate().map(cell).collect::<String>().trim_end())?;
    }
    Ok(())
}

pub fn print_json(value: &impl serde::Serialize) -> io::Result<()> {
    writeln!(io::stdout(), "{}", serde_json::to_string_pretty(value)?)
}

/// Two decimals, or three digits of a smaller number.
pub fn number(value: f64) -> String {
    match value.abs() {
        size if size.is_nan() => "-".into(),
        0.0 | 1.0.. => format!("{value:.2}"),
        size @ 1e-4.. => format!("{value:.0$}", (2.0 - size.log10().floor()) as usize),
        _ => format!("{value:.1e}"),
    }
}

/// A quarter, a half and the whole of the horizon, in steps.
fn shown_steps(signature: &Signature) -> Vec<usize> {
    let mut steps = [4, 2, 1].map(|part| signature.horizon.div_ceil(part)).to_vec();
    steps.dedup();
    steps
}

/// The headings of [`mae_cells`].
pub fn mae_headings(signature: &Signature) -> impl Iterator<Item = String> {
    shown_steps(signature).into_iter().map(|steps| format!("MAE {}", signature.lead_time(steps)))
}

pub fn mae_cells(signature: &Signature, scores: &Scores) -> impl Iterator<Item = String> {
    shown_steps(signature).into_iter().map(|steps| number(scores.mae[steps - 1]))
}

/// Prints a model's test scores beside the baselines', and warns if it loses to one.
pub fn print_evaluation(signature: &Signature, Evaluation { model, baselines }: &Evaluation) -> io::Result<()> {
    let title = format!("test, {} windows", model.windows);
    let overall = ["MAE all", "RMSE", "MAPE %", "ND"].map(String::from);
    let mut rows = vec![[title].into_iter().chain(mae_headings(signature)).chain(overall).collect()];
    let all =
        [("model", model), ("last reading", &baselines.last_reading), ("same time last week", &baselines.last_week)];
    for (name, scores) in all {
        let overall = [scores.overall.mae, scores.overall.rmse, scores.overall.mape, scores.overall.nd].map(number);
        rows.push([name.into()].into_iter().chain(mae_cells(signature, scores)).chain(overall).collect());
    }
    print(&rows)?;
    if let Some(coverage) = &model.coverage {
        let [least, most] = [f64::min, f64::max].map(|pick| 100.0 * coverage.iter().copied().fold(f64::NAN, pick));
        writeln!(io::stdout(), "the 80% intervals hold {least:.0}% to {most:.0}% of the readings, by step ahead")?;
    }
    for (name, _) in all.iter().filter(|(_, scores)| scores.overall.mae < model.overall.mae) {
        crate::progress::note(format!(
            "warning: the model loses to the baseline \"{name}\"; train longer, or on more data"
        ));
    }
    Ok(())
}
