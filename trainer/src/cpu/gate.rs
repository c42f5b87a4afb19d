//! The first block's input, `Z = [X / m, G, E]`, built without its closed gates.

use std::ops::Range;

use rayon::prelude::*;

use super::kernel::{self, Kernel, LANES, Lanes};
use super::matrix::add_to;
use super::operation::Input;
use super::panel::{PANEL, Panel};
use super::sparse::WithGradient;

pub(super) struct Gate<'a> {
    /// `[windows · sensors, steps]`
    pub x: Input<'a>,
    /// `[windows · sensors, 1]`: 1 / m, or 0 where the level is 0.
    pub inverse: Input<'a>,
    /// `[sensors, sensors]`
    pub edges: Input<'a>,
    /// `[sensors, width]`
    pub embedding: Input<'a>,
    /// The share of a sensor's level that a weighted reading must exceed.
    pub threshold: f32,
}

/// The part of G that lies in some columns of Z.
struct Stretch {
    /// Counted from the start of G. There may be none.
    columns: Range<usize>,
    /// The sensors that they belong to.
    sources: Range<usize>,
    /// The first source's columns before them.
    skipped: usize,
}

/// What one window adds to the gradients of the gate's inputs.
struct WindowGradients {
    x: Vec<f32>,
    inverse: Vec<f32>,
    edges: Vec<f32>,
    embedding: Vec<f32>,
}

impl Gate<'_> {
    fn sensors(&self) -> usize {
        self.edges.rows
    }

    fn steps(&self) -> usize {
        self.x.columns
    }

    /// The first column of Z after G.
    fn gate_end(&self) -> usize {
        self.steps() + self.sensors() * self.steps()
    }

    /// `x`, and a strip to spare, since the kernel reads that far past its last value.
    pub fn padded_readings(&self) -> Vec<f32> {
        [self.x.values, &[0.0; LANES]].concat()
    }

    fn stretch(&self, columns: &Range<usize>) -> Stretch {
        let steps = self.steps();
        let start = columns.start.clamp(steps, self.gate_end()) - steps;
        let end = columns.end.clamp(steps, self.gate_end()) - steps;
        Stretch {
            columns: start..end,
            sources: start / steps..end.div_ceil(steps),
            skipped: start % steps,
        }
    }

    /// Room for [`Self::weigh`].
    fn room(&self) -> Vec<f32> {
        vec![0.0; PANEL + 2 * self.steps() + 2 * LANES]
    }

    /// Writes a row of G before its relu, for all of a stretch's sources.
    fn weigh(&self, kernel: Kernel, x: &[f32], row: usize, stretch: &Stretch, out: &mut [f32]) {
        let sensor = row % self.sensors();
        let edges = &self.edges.row(sensor)[stretch.sources.clone()];
        let x = &x[(row - sensor + stretch.sources.start) * self.steps()..];
        let inverse = self.inverse.values[row];
        kernel::gate(kernel, edges, x, self.steps(), inverse, self.threshold, out);
    }

    pub fn forward(&self, kernel: Kernel) -> Vec<Panel> {
        let x = self.padded_readings();
        let columns = self.gate_end() + self.embedding.columns;
        Panel::build(columns, |_, panel| self.fill(kernel, &x, panel))
    }

    /// Writes every row of one panel.
    fn fill(&self, kernel: Kernel, x: &[f32], panel: &mut Panel) {
        let steps = self.steps();
        let stretch = self.stretch(&panel.range);
        let len = stretch.columns.len();
        let mut levelled = vec![0.0; steps];
        let mut dense = self.room();
        for (row, &inverse) in self.inverse.values.iter().enumerate() {
            if panel.range.start < steps {
                for (levelled, reading) in levelled.iter_mut().zip(self.x.row(row)) {
                    *levelled = reading * inverse;
                }
                panel.push_all(0, &levelled);
            }
            if len > 0 {
                self.weigh(kernel, x, row, &stretch, &mut dense);
                let dense = &mut dense[stretch.skipped..][..len.next_multiple_of(LANES)];
                dense[len..].fill(0.0);
                panel.push_positive(kernel, steps + stretch.columns.start, dense.as_chunks().0);
            }
            panel.push_all(self.gate_end(), self.embedding.row(row % self.sensors()));
            panel.end_row();
        }
    }

    /// The numbers of all rows, with those of each sensor together.
    pub fn rows_by_sensor(&self) -> Vec<usize> {
        let rows_of = |sensor| (sensor..self.x.rows).step_by(self.sensors());
        (0..self.sensors()).flat_map(rows_of).collect()
    }

    /// Writes some rows of one panel of Z, with their zeros.
    pub fn write(
        &self,
        kernel: Kernel,
        x: &[f32],
        rows: &[usize],
        columns: Range<usize>,
        z: &mut [Lanes],
    ) {
        let stretch = self.stretch(&columns);
        let own = columns.start.min(self.steps())..columns.end.min(self.steps());
        let past_gate = |column: usize| column.saturating_sub(self.gate_end());
        let embedded = past_gate(columns.start)..past_gate(columns.end);
        let mut dense = self.room();
        for (&row, z) in rows.iter().zip(z.chunks_mut(columns.len().div_ceil(LANES))) {
            let (levelled, rest) = z.as_flattened_mut().split_at_mut(own.len());
            let (gate, rest) = rest.split_at_mut(stretch.columns.len());
            for (levelled, reading) in levelled.iter_mut().zip(&self.x.row(row)[own.clone()]) {
                *levelled = reading * self.inverse.values[row];
            }
            if !gate.is_empty() {
                self.weigh(kernel, x, row, &stretch, &mut dense);
                kernel::positive_part(kernel, &dense[stretch.skipped..], gate);
            }
            if !rest.is_empty() {
                let (embedding, padding) = rest.split_at_mut(embedded.len());
                let whole = self.embedding.row(row % self.sensors());
                embedding.copy_from_slice(&whole[embedded.clone()]);
                padding.fill(0.0);
            }
        }
    }

    /// The gradients of the four inputs, from that of each entry of Z.
    pub fn backward(&self, z: WithGradient) -> Vec<Vec<f32>> {
        let cells = self.sensors() * self.steps();
        let source_of: Vec<usize> = (0..cells).map(|cell| cell / self.steps()).collect();
        let windows = (0..self.x.rows / self.sensors()).into_par_iter();
        let shares: Vec<_> = windows
            .map(|window| self.window_backward(z, &source_of, window))
            .collect();

        let mut shares = shares.into_iter();
        let mut all = shares.next().expect("a batch has a window");
        for share in shares {
            all.x.extend(share.x);
            all.inverse.extend(share.inverse);
            add_to(&mut all.edges, &share.edges);
            add_to(&mut all.embedding, &share.embedding);
        }
        vec![all.x, all.inverse, all.edges, all.embedding]
    }

    /// `source_of` gives the sensor to which each column of G belongs.
    fn window_backward(
        &self,
        z: WithGradient,
        source_of: &[usize],
        window: usize,
    ) -> WindowGradients {
        let mut found = WindowGradients {
            x: vec![0.0; source_of.len()],
            inverse: vec![0.0; self.sensors()],
            edges: vec![0.0; self.edges.values.len()],
            embedding: vec![0.0; self.embedding.values.len()],
        };
        for sensor in 0..self.sensors() {
            self.row_backward(z, source_of, window, sensor, &mut found);
        }
        found
    }

    fn row_backward(
        &self,
        z: WithGradient,
        source_of: &[usize],
        window: usize,
        sensor: usize,
        found: &mut WindowGradients,
    ) {
        let sensors = self.sensors();
        let steps = self.steps();
        let cells = source_of.len();
        let row = window * sensors + sensor;
        let x = &self.x.values[window * cells..][..cells];
        let inverse = self.inverse.values[row];
        let edges = &self.edges.values[sensor * sensors..][..sensors];
        let of_x = &mut found.x[..cells];
        let of_edges = &mut found.edges[sensor * sensors..][..sensors];
        let of_embedding = &mut found.embedding[sensor * self.embedding.columns..];

        let mut through_own = 0.0;
        for (panel, of_z) in z.z.iter().zip(z.of_z) {
            let entries = panel.row(row);
            for (&column, &gradient) in panel.columns[entries.clone()].iter().zip(&of_z[entries]) {
                let column = panel.range.start + column as usize;
                if column < steps {
                    of_x[sensor * steps + column] += gradient * inverse;
                    through_own += gradient * x[sensor * steps + column];
                } else if let Some(&source) = source_of.get(column - steps) {
                    of_x[column - steps] += gradient * inverse * edges[source];
                    of_edges[source] += gradient * x[column - steps];
                } else {
                    of_embedding[column - steps - cells] = gradient;
                }
            }
        }
        // So far `of_edges` is the gradient of the product of an edge and `inverse`.
        let terms = of_edges
            .iter()
            .zip(edges)
            .map(|(gradient, edge)| gradient * edge);
        found.inverse[sensor] = through_own + terms.sum::<f32>();
        for gradient in of_edges {
            *gradient *= inverse;
        }
    }
}
