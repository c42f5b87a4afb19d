//! One layer's tensors in the order of the `.fcg` format. Work that does not depend on the readings
//! is done here.

use fcgaga_runtime::Precision;
use fcgaga_runtime::format::{TimeGateKind, padded};

use super::pack::{Packer, pad};
use crate::{Edges, Error, Weights};

pub(super) struct LayerWriter<'a> {
    pub out: &'a mut Packer,
    pub weights: &'a Weights,
    pub index: usize,
    pub precision: Precision,
}

impl<'a> LayerWriter<'a> {
    pub fn write(&mut self) -> Result<(), Error> {
        self.time_gate()?;
        self.out.tensor(&self.weights.get(self.index, "embedding").values);
        self.out.tensor(&self.edges());
        (0..self.weights.architecture().blocks).try_for_each(|block| self.block(block))
    }

    /// A dense layer's rows and bias.
    fn dense(&self, name: &str) -> (Vec<&'a [f32]>, &'a [f32]) {
        let part = |part| self.weights.get(self.index, &format!("{name}.{part}"));
        (part("weight").rows(), &part("bias").values)
    }

    fn copy(&mut self, name: &str, precision: Precision) -> Result<(), Error> {
        let (rows, bias) = self.dense(name);
        self.out.matrix(precision, &rows, bias)
    }

    fn time_gate(&mut self) -> Result<(), Error> {
        let architecture = self.weights.architecture();
        match architecture.time_gate(self.index) {
            TimeGateKind::Off => return Ok(()),
            TimeGateKind::ClockOnly => {
                self.copy("time_gate.hidden", Precision::F32)?;
                self.copy("time_gate.second", Precision::F32)?;
            }
            TimeGateKind::PerSensor => {
                let (rows, bias) = self.dense("time_gate.hidden");
                let (own, clock) = rows.split_at(architecture.embedding);
                self.out.matrix(Precision::F32, clock, bias)?;
                let mut shares = Vec::new();
                for embedding in self.weights.get(self.index, "embedding").rows() {
                    let share = |unit: usize| dot(embedding.iter().copied(), own.iter().map(|row| row[unit])) as f32;
                    shares.extend(pad(&Vec::from_iter((0..bias.len()).map(share)), padded(bias.len())));
                }
                self.out.tensor(&shares);
            }
        }
        self.copy("time_gate.input", Precision::F32)?;
        self.copy("time_gate.output", Precision::F32)
    }

    /// Equation 1 or its variant: `[sensors, sensors]`.
    fn edges(&self) -> Vec<f32> {
        let (architecture, sensors) = (self.weights.architecture(), self.weights.signature().sensors.len());
        let affinity = |layer, source| -> Vec<f64> {
            let (targets, sources) =
                (self.weights.get(layer, "embedding").rows(), self.weights.get(layer, source).rows());
            let pairs = targets.iter().flat_map(|target| sources.iter().map(move |source| (target, source)));
            pairs.map(|(a, b)| f64::from(architecture.epsilon) * dot(a.iter().copied(), b.iter().copied())).collect()
        };
        let logarithms = match architecture.layers[self.index] {
            Edges::Learnable => affinity(self.index, "embedding"),
            Edges::Shared => affinity(0, "embedding"),
            Edges::TwoEmbeddings => affinity(self.index, "source_embedding"),
            Edges::Attention => affinity(self.index, "embedding").chunks(sensors).flat_map(log_softmax).collect(),
            Edges::Free | Edges::FreeClock => {
                self.weights.get(self.index, "edges").values.iter().map(|&w| w.into()).collect()
            }
            Edges::Ones => vec![0.0; sensors * sensors],
            Edges::Identity => return (0..sensors * sensors).map(|at| f32::from(at % (sensors + 1) == 0)).collect(),
        };
        logarithms.into_iter().map(|logarithm| logarithm.exp() as f32).collect()
    }

    /// The trainer orders Z as history, gate, embedding; the runtime as history, embedding, gate.
    fn block(&mut self, block: usize) -> Result<(), Error> {
        let (architecture, signature) = (self.weights.architecture(), self.weights.signature());
        let steps = signature.layer_steps(self.index);
        let gate = steps..steps + signature.sensors.len() * steps;
        let (rows, bias) = self.dense(&format!("blocks.{block}.hidden.0"));
        self.out.matrix(Precision::F32, &[&rows[..gate.start], &rows[gate.end..]].concat(), bias)?;
        self.out.matrix(self.precision, &rows[gate.clone()], &[])?;
        for depth in 1..architecture.block_depth {
            self.copy(&format!("blocks.{block}.hidden.{depth}"), self.precision)?;
        }
        self.copy(&format!("blocks.{block}.forecast"), Precision::F32)?;
        if block + 1 == architecture.blocks {
            return Ok(());
        }
        let reorder = |z: &[f32]| {
            let own = [&z[..gate.start], &z[gate.end..]].concat();
            [&pad(&own, padded(own.len())), &z[gate.clone()]].concat()
        };
        let (rows, bias) = self.dense(&format!("blocks.{block}.backcast"));
        let rows: Vec<_> = rows.into_iter().map(reorder).collect();
        self.out.matrix(self.precision, &Vec::from_iter(rows.iter().map(Vec::as_slice)), &reorder(bias))
    }
}

fn dot(a: impl Iterator<Item = f32>, b: impl Iterator<Item = f32>) -> f64 {
    a.zip(b).map(|(a, b)| f64::from(a) * f64::from(b)).sum()
}

fn log_softmax(row: &[f64]) -> impl Iterator<Item = f64> {
    let most = row.iter().copied().fold(f64::MIN, f64::max);
    let total = row.iter().map(|value| (value - most).exp()).sum::<f64>().ln();
    row.iter().map(move |value| value - most - total)
}
