//! The paper's layers, with the graph gate. Equation numbers are the paper's.

use crate::blocks::Blocks;
use crate::error::Error;
use crate::format::{Cursor, GROUP, GraphKind, Header, LANES, Precision, TimeGateKind, gate_width};
use crate::kernel::{self, Kernel, Lanes};
use crate::pass::{Output, Pass, Work};
use crate::scratch::Tile;
use crate::threads::Threads;
use crate::time_gate::{TimeGate, TimeGateSizes};

/// The weights of one layer, in the order in which the file holds them.
struct Layer<'a> {
    /// Steps that the layer reads: the window in the first layer, the horizon after it.
    steps: usize,
    /// Values in a sensor's embedding.
    embedding_width: usize,
    /// Strips in a row of `edges`.
    sensor_strips: usize,
    time_gate: Option<TimeGate<'a>>,
    /// `[sensors, embedding_width]`
    embedding: &'a [f32],
    /// `[sensors, sensor_strips]`: W of equation 1.
    edges: &'a [Lanes],
    /// The share of a sensor's level that a weighted reading must exceed.
    threshold: f32,
    blocks: Blocks<'a>,
    /// Where the layer's weights lie in the file.
    start: Cursor<'a>,
    end: Cursor<'a>,
}

/// A layer's input, without its time effect, in two orders.
#[derive(Clone, Copy)]
struct Input<'a> {
    /// `[sensors, steps]`
    by_sensor: &'a [f32],
    /// `[strips of sensors][padded steps]`: the order of the gate's columns.
    by_strip: &'a [Lanes],
}

/// Checks that the file holds every layer, and moves past them.
pub(crate) fn verify(cursor: &mut Cursor, header: &Header, sensors: usize) -> Result<(), Error> {
    for index in 0..header.layers.len() {
        Layer::read(cursor, header, sensors, index)?;
    }
    Ok(())
}

/// Each layer after the first reads the sum of the forecasts before it. The result is their mean.
pub(crate) fn forecast(
    pass: &Pass<impl Threads>,
    mut cursor: Cursor,
    shared: &mut [f32],
    memory: &mut [f32],
    out: &mut [f32],
) -> Result<(), Error> {
    let layers = pass.header.layers.len();
    let (by_sensor, by_strip) = shared.split_at_mut(shared.len() / 2);
    out.fill(0.0);
    for index in 0..layers {
        let layer = Layer::read(&mut cursor, pass.header, pass.sensors, index)?;
        let by_sensor = &mut by_sensor[..pass.sensors * layer.steps];
        by_sensor.copy_from_slice(if index == 0 { pass.window.history } else { out });
        layer.remove_time(pass, by_sensor, memory);

        let by_strip = by_strip[..gate_width(pass.sensors, layer.steps)]
            .as_chunks_mut()
            .0;
        transpose(by_sensor, layer.steps, by_strip);
        let input = Input {
            by_sensor,
            by_strip,
        };
        layer.add_forecast(pass, input, out, memory);
    }
    for sum in out {
        *sum /= layers as f32;
    }
    Ok(())
}

/// From [`Input::by_sensor`] to [`Input::by_strip`].
fn transpose(by_sensor: &[f32], steps: usize, by_strip: &mut [Lanes]) {
    by_strip.as_flattened_mut().fill(0.0);
    let sources = by_sensor.chunks(LANES * steps);
    let targets = by_strip.chunks_exact_mut(steps.next_multiple_of(GROUP));
    for (sensors, strips) in sources.zip(targets) {
        for (lane, readings) in (0..LANES).zip(sensors.chunks_exact(steps)) {
            for (strip, &reading) in strips.iter_mut().zip(readings) {
                strip[lane] = reading;
            }
        }
    }
}

/// A sensor's level: its largest reading.
fn level(readings: &[f32]) -> f32 {
    let mut level = f32::NEG_INFINITY;
    for &reading in readings {
        if reading > level {
            level = reading;
        }
    }
    level
}

/// A sensor whose level is 0 sees zeros.
fn inverse(level: f32) -> f32 {
    if level == 0.0 { 0.0 } else { 1.0 / level }
}

impl<'a> Layer<'a> {
    fn read(
        cursor: &mut Cursor<'a>,
        header: &Header,
        sensors: usize,
        index: usize,
    ) -> Result<Self, Error> {
        let start = *cursor;
        let kinds = header.layers[index];
        let steps = header.layer_steps(index);
        let sensor_strips = sensors.div_ceil(LANES);
        let time_gate_sizes = TimeGateSizes {
            sensors,
            clock: header.window,
            hidden: header.hidden,
            steps,
            horizon: header.horizon,
        };
        let time_gate = match kinds.time_gate {
            TimeGateKind::Off => None,
            kind => Some(TimeGate::read(
                cursor,
                kind,
                time_gate_sizes,
                Precision::F32,
            )?),
        };
        let embedding = cursor.take(sensors * header.embedding)?;
        let edges = cursor.take(sensors * sensor_strips)?;
        let blocks = Blocks::read(
            cursor,
            header,
            steps + header.embedding,
            gate_width(sensors, steps),
        )?;
        Ok(Self {
            steps,
            embedding_width: header.embedding,
            sensor_strips,
            time_gate,
            embedding,
            edges,
            threshold: if kinds.graph == GraphKind::Hard {
                1.0
            } else {
                0.0
            },
            blocks,
            start,
            end: *cursor,
        })
    }

    /// Divides the layer's input by its time effect.
    fn remove_time(&self, pass: &Pass<impl Threads>, input: &mut [f32], memory: &mut [f32]) {
        let Some(gate) = &self.time_gate else {
            return;
        };
        let work = Work {
            prepare: &|tile| gate.read_clock(pass.window.time_of_day, tile),
            fill: &|output, tile| divide_by_input_effect(gate, output, tile),
        };
        pass.run(work, input, memory);
    }

    /// Adds the layer's forecast to `sum`.
    fn add_forecast(
        &self,
        pass: &Pass<impl Threads>,
        input: Input,
        sum: &mut [f32],
        memory: &mut [f32],
    ) {
        let work = Work {
            prepare: &|tile| self.prepare(pass.window.time_of_day, tile),
            fill: &|output, tile| self.add_tile_forecast(input, output, tile),
        };
        pass.run(work, sum, memory);
    }

    fn prepare(&self, time_of_day: &[f32], tile: &mut Tile) {
        self.start.warm_cache(self.end);
        if let Some(gate) = &self.time_gate {
            gate.read_clock(time_of_day, tile);
        }
    }

    fn add_tile_forecast(&self, input: Input, output: Output, tile: &mut Tile) {
        let count = output.sensors.len();
        for (row, sensor) in output.sensors.clone().enumerate() {
            let own = &mut tile.z[row * tile.plan.z..][..self.blocks.split];
            tile.frames[row].unit = self.write_own(input, sensor, own);
        }
        let kernel = tile.multiplier.kernel;
        let frames = tile.frames;
        self.blocks.run_with_gate(count, tile, &|row, gate| {
            let sensor = output.sensors.start + row;
            self.write_gate(kernel, input, sensor, frames[row].unit, gate)
        });
        match &self.time_gate {
            Some(gate) => {
                gate.find_state(output.sensors, tile);
                gate.find_output_effect(count, tile);
            }
            None => tile.effect.fill(0.0),
        }
        for (row, sums) in output.values.chunks_exact_mut(output.width).enumerate() {
            let level = tile.frames[row].unit;
            let forecast = &tile.forecast[row * tile.plan.steps..][..sums.len()];
            let effect = &tile.effect[row * tile.plan.steps..][..sums.len()];
            for (step, sum) in sums.iter_mut().enumerate() {
                *sum += forecast[step] * level * (1.0 + effect[step]);
            }
        }
    }

    /// Writes a sensor's own part of Z: its readings over their level, and its embedding. Returns
    /// the level.
    fn write_own(&self, input: Input, sensor: usize, own: &mut [f32]) -> f32 {
        let readings = &input.by_sensor[sensor * self.steps..][..self.steps];
        let level = level(readings);
        let inverse = inverse(level);

        let (levelled, rest) = own.split_at_mut(self.steps);
        let (embedding, padding) = rest.split_at_mut(self.embedding_width);
        for (levelled, reading) in levelled.iter_mut().zip(readings) {
            *levelled = reading * inverse;
        }
        embedding.copy_from_slice(
            &self.embedding[sensor * self.embedding_width..][..self.embedding_width],
        );
        padding.fill(0.0);
        level
    }

    /// Writes a sensor's row of equation 2, and returns its largest value.
    fn write_gate(
        &self,
        kernel: Kernel,
        input: Input,
        sensor: usize,
        level: f32,
        gate: &mut [Lanes],
    ) -> f32 {
        let edges = &self.edges[sensor * self.sensor_strips..][..self.sensor_strips];
        kernel::graph_gate(
            kernel,
            edges,
            input.by_strip,
            inverse(level),
            self.threshold,
            gate,
        )
    }
}

fn divide_by_input_effect(gate: &TimeGate, output: Output, tile: &mut Tile) {
    let count = output.sensors.len();
    gate.find_state(output.sensors, tile);
    gate.find_input_effect(count, tile);
    let rows = output.values.chunks_exact_mut(output.width);
    for (readings, effects) in rows.zip(tile.effect.chunks_exact(tile.plan.steps)) {
        for (reading, effect) in readings.iter_mut().zip(effects) {
            *reading /= 1.0 + effect;
        }
    }
}
