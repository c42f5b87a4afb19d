//! A dense layer while it is rearranged for the runtime.

use fcgaga_runtime::format::signed_width;

use crate::weights::Weights;

/// A row of weights for each input, and the bias. Short rows and a short bias end in zeros.
pub struct Dense {
    pub rows: Vec<Vec<f32>>,
    pub bias: Vec<f32>,
    /// The mean of each input, where it has been estimated.
    pub typical: Vec<f32>,
}

impl Dense {
    pub fn new(weights: &Weights, layer: usize, name: &str) -> Self {
        let matrix = weights.get(layer, &format!("{name}.weight"));
        let bias = weights.get(layer, &format!("{name}.bias"));
        Self {
            rows: matrix.rows().into_iter().map(Vec::from).collect(),
            bias: bias.values.clone(),
            typical: Vec::new(),
        }
    }

    /// The weights of one output.
    pub fn column(&self, output: usize) -> impl Iterator<Item = f32> {
        self.rows.iter().map(move |row| row[output])
    }

    /// A weight, or 0 past the end of the rows or of a row.
    pub fn weight(&self, input: usize, output: usize) -> f32 {
        let row = self.rows.get(input);
        row.and_then(|row| row.get(output)).copied().unwrap_or(0.0)
    }

    /// With other outputs: `change` is applied to each row and to the bias.
    pub fn map_outputs(&self, change: impl Fn(&[f32]) -> Vec<f32>) -> Self {
        Self {
            rows: self.rows.iter().map(|row| change(row)).collect(),
            bias: change(&self.bias),
            typical: self.typical.clone(),
        }
    }

    /// With only these inputs, in this order. One that is absent has no weights.
    pub fn select_inputs(&self, inputs: &[Option<usize>]) -> Self {
        let row =
            |input: &Option<usize>| input.map_or(Vec::new(), |input| self.rows[input].clone());
        let mean = |input: &Option<usize>| self.typical.get((*input)?).copied();
        Self {
            rows: inputs.iter().map(row).collect(),
            bias: self.bias.clone(),
            typical: inputs
                .iter()
                .map(|input| mean(input).unwrap_or(0.0))
                .collect(),
        }
    }

    /// With more inputs, which are always 0, and whose weights make each output's add up to 0. The
    /// same number can then be added to all inputs, so that none is negative.
    pub fn balanced(&self) -> Self {
        let width = signed_width(self.rows.len());
        let spare = (width - self.rows.len()) as f64;
        let mut sums = vec![0.0; self.bias.len()];
        for row in &self.rows {
            for (sum, &weight) in sums.iter_mut().zip(row) {
                *sum += f64::from(weight);
            }
        }
        let mut rows = self.rows.clone();
        rows.resize(
            width,
            sums.iter().map(|sum| (-sum / spare) as f32).collect(),
        );
        Self {
            rows,
            bias: self.bias.clone(),
            typical: Vec::new(),
        }
    }

    /// Keeps the mean of some sample inputs, and returns their outputs.
    pub fn measure(&mut self, samples: &[Vec<f32>]) -> Vec<Vec<f32>> {
        let count = samples.len() as f32;
        let mean = |input: usize| samples.iter().map(|x| x[input]).sum::<f32>() / count;
        self.typical = (0..self.rows.len()).map(mean).collect();
        samples.iter().map(|x| self.apply(x)).collect()
    }

    fn apply(&self, x: &[f32]) -> Vec<f32> {
        let mut outputs = self.bias.clone();
        for (&input, row) in x.iter().zip(&self.rows) {
            if input != 0.0 {
                add_multiple(&mut outputs, row, input);
            }
        }
        outputs
    }

    /// Adds to the bias what an input that always has `value` would add to the outputs.
    pub fn absorb(&mut self, input: usize, value: f32) {
        add_multiple(&mut self.bias, &self.rows[input], value);
    }
}

fn add_multiple(sums: &mut [f32], row: &[f32], factor: f32) {
    for (sum, weight) in sums.iter_mut().zip(row) {
        *sum += factor * weight;
    }
}
