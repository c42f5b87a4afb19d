//! One FC-GAGA layer, a few sensors at a time. Equation numbers are the paper's.

use crate::format::{Header, LANES, padded};
use crate::kernel::{self, Finish};
use crate::layer::{Layer, TimeGate, TimeHidden};
use crate::matrix::{Matrix, Rows};
use crate::scratch::{Plan, Tile};
use crate::{Kernel, Threads};

pub(crate) struct Pass<'a> {
    pub header: &'a Header<'a>,
    pub sensors: usize,
    pub plan: Plan,
    pub kernel: Kernel,
    pub layer: &'a Layer<'a>,
    pub time_of_day: &'a [f32],
}

impl Pass<'_> {
    /// Writes the layer's input `x`, divided by its time effect, to `gated`.
    pub fn remove_time(&self, x: &[f32], gated: &mut [f32], threads: &impl Threads, memory: &mut [f32]) {
        let steps = self.layer.steps;
        let gated = &mut gated[..x.len()];
        gated.copy_from_slice(x);
        let Some(gate) = &self.layer.time_gate else { return };
        self.for_tiles(threads, threads.count(), 0, (gated, steps), memory, &|first, gated, tile| {
            self.time_effect(gate, &gate.input, first, gated.len() / steps, tile);
            for (x, effect) in gated.chunks_exact_mut(steps).zip(tile.effect.chunks_exact(self.plan.steps)) {
                x.iter_mut().zip(effect).for_each(|(x, effect)| *x /= 1.0 + effect);
            }
        });
    }

    /// Adds the layer's forecast from `gated` to `sum`.
    pub fn add_forecast(&self, gated: &[f32], sum: &mut [f32], threads: &impl Threads, memory: &mut [f32]) {
        let (steps, horizon) = (self.layer.steps, self.header.horizon);
        self.for_tiles(threads, threads.count(), 0, (sum, horizon), memory, &|first, sum, tile| {
            let count = sum.len() / horizon;
            for (sensor, z) in (first..first + count).zip(tile.z.chunks_exact_mut(self.plan.z)) {
                self.block_input(sensor, gated, z);
            }
            self.blocks(count, tile);
            match &self.layer.time_gate {
                Some(gate) => self.time_effect(gate, &gate.output, first, count, tile),
                None => tile.effect.fill(0.0),
            }
            for (row, sum) in sum.chunks_exact_mut(horizon).enumerate() {
                let level = level(&gated[(first + row) * steps..][..steps]);
                let at = row * self.plan.steps;
                for ((sum, y), effect) in sum.iter_mut().zip(&tile.forecast[at..]).zip(&tile.effect[at..]) {
                    *sum += y * level * (1.0 + effect);
                }
            }
        });
    }

    /// Calls `work` on each tile of `out`, whose rows have `width` values and start at sensor `first`.
    fn for_tiles(
        &self,
        threads: &impl Threads,
        shares: usize,
        first: usize,
        (out, width): (&mut [f32], usize),
        memory: &mut [f32],
        work: &(dyn Fn(usize, &mut [f32], &mut Tile) + Sync),
    ) {
        let sensors = out.len() / width;
        if shares > 1 && sensors > 1 {
            let half = shares / 2;
            let split = (sensors / shares * half).max(1);
            let (out_a, out_b) = out.split_at_mut(split * width);
            let (memory_a, memory_b) = memory.split_at_mut(memory.len() / shares / LANES * LANES * half);
            return threads.join(
                || self.for_tiles(threads, half, first, (out_a, width), memory_a, work),
                || self.for_tiles(threads, shares - half, first + split, (out_b, width), memory_b, work),
            );
        }
        let mut tile = self.plan.tile(self.kernel, memory);
        self.read_clock(&mut tile);
        for (index, out) in out.chunks_mut(tile.rows * width).enumerate() {
            work(first + index * tile.rows, out, &mut tile);
        }
    }

    fn read_clock(&self, tile: &mut Tile) {
        let Some(gate) = &self.layer.time_gate else { return };
        let one_row = |values| Rows { values, stride: 0, count: 1 };
        let clock = one_row(self.time_of_day);
        match &gate.hidden {
            TimeHidden::PerSensor(_) => tile.multiplier.dense(&gate.clock, clock, tile.clock, 0, Finish::Set),
            TimeHidden::ClockOnly(second) => {
                tile.multiplier.dense(&gate.clock, clock, tile.hidden[0], 0, Finish::Relu);
                tile.multiplier.dense(second, one_row(tile.hidden[0]), tile.clock, 0, Finish::Relu);
            }
        }
    }

    /// Leaves one of the time gate's two projections in `tile.effect`.
    fn time_effect(&self, gate: &TimeGate, projection: &Matrix, first: usize, count: usize, tile: &mut Tile) {
        let width = self.plan.hidden;
        let hidden = match gate.hidden {
            TimeHidden::PerSensor(shares) => {
                let hidden = &mut tile.hidden[0][..count * width];
                kernel::add_row_relu(self.kernel, &shares[first * width..], tile.clock, hidden);
                Rows { values: hidden, stride: width, count }
            }
            TimeHidden::ClockOnly(_) => Rows { values: tile.clock, stride: 0, count },
        };
        tile.multiplier.dense(projection, hidden, tile.effect, self.plan.steps, Finish::Set);
    }

    /// One sensor's row of Z: its levelled history, its embedding, and equation 2.
    fn block_input(&self, sensor: usize, gated: &[f32], z: &mut [f32]) {
        let (steps, width) = (self.layer.steps, self.header.embedding);
        let x = &gated[sensor * steps..][..steps];
        let level = level(x);
        let inverse = if level == 0.0 { 0.0 } else { 1.0 / level };
        let (own, gate) = z.split_at_mut(padded(steps + width));
        own.iter_mut().zip(x).for_each(|(own, x)| *own = x * inverse);
        own[steps..][..width].copy_from_slice(&self.layer.embedding[sensor * width..][..width]);
        own[steps + width..].fill(0.0);
        let edges = &self.layer.edges[sensor * self.sensors..][..self.sensors];
        kernel::graph_gate(self.kernel, edges, gated, steps, inverse, self.layer.threshold, gate);
    }

    /// Equation 3, from `tile.z` to `tile.forecast`.
    fn blocks(&self, count: usize, tile: &mut Tile) {
        let Plan { z: z_stride, hidden: stride, steps, .. } = self.plan;
        let gate_start = padded(self.layer.steps + self.header.embedding);
        let Tile { z, hidden: [hidden, spare], forecast, multiplier, .. } = tile;
        forecast.fill(0.0);
        for block in &self.layer.blocks {
            let own = Rows { values: z, stride: z_stride, count };
            multiplier.dense(&block.own, own, hidden, stride, Finish::Set);
            multiplier.sparse(&block.gate, Rows { values: &z[gate_start..], ..own }, hidden, stride, Finish::AddRelu);
            for matrix in &block.hidden {
                multiplier.dense(matrix, Rows { values: hidden, stride, count }, spare, stride, Finish::Relu);
                core::mem::swap(hidden, spare);
            }
            let state = Rows { values: hidden, stride, count };
            multiplier.dense(&block.forecast, state, forecast, steps, Finish::Add);
            if let Some(backcast) = &block.backcast {
                multiplier.dense(backcast, state, z, z_stride, Finish::SubtractRelu);
            }
        }
    }
}

fn level(x: &[f32]) -> f32 {
    x.iter().fold(f32::NEG_INFINITY, |level, &x| if x > level { x } else { level })
}
