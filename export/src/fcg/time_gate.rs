//! A layer's time gate.

use fcgaga_runtime::Precision;
use fcgaga_runtime::format::TimeGateKind;

use crate::error::Error;
use crate::fcg::dense::Dense;
use crate::fcg::maths::dot;
use crate::fcg::pack::Packer;
use crate::weights::Weights;

pub fn write(out: &mut Packer, weights: &Weights, layer: usize) -> Result<(), Error> {
    let dense = |name: &str| Dense::new(weights, layer, &format!("time_gate.{name}"));
    match weights.architecture().time_gate(layer) {
        TimeGateKind::Off => return Ok(()),
        TimeGateKind::ClockOnly => {
            out.dense(Precision::F32, &dense("hidden"))?;
            out.dense(Precision::F32, &dense("second"))?;
        }
        TimeGateKind::PerSensor => {
            let embeddings = weights.get(layer, "embedding").rows();
            write_per_sensor(out, dense("hidden"), &embeddings)?;
        }
    }
    out.dense(out.small_precision(), &dense("input"))?;
    out.dense(out.small_precision(), &dense("output"))
}

/// The rows that read the clock, and then each sensor's product with the rows that read its embedding.
fn write_per_sensor(
    out: &mut Packer,
    mut hidden: Dense,
    embeddings: &[&[f32]],
) -> Result<(), Error> {
    let units = hidden.bias.len();
    let columns = Vec::from_iter((0..units).map(|unit| Vec::from_iter(hidden.column(unit))));
    let mut shares = Vec::new();
    for embedding in embeddings {
        let share = |column: &Vec<f32>| dot(embedding, &column[..embedding.len()]) as f32;
        shares.extend(columns.iter().map(share));
    }
    hidden.rows.drain(..embeddings[0].len());
    out.dense(Precision::F32, &hidden)?;
    out.padded_rows(&shares, units);
    Ok(())
}
