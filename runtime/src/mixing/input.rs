//! Z, the input of a layer's blocks.
//!
//! A row's own part holds the time-gated input and the context. Its shared part holds the time
//! gate's state and, after the first layer, the sensor's own message, its neighbours' and the hubs'.

use super::contexts::Contexts;
use super::layer::{Layer, Mixer};
use super::network::Network;
use super::origin::Origin;
use crate::context::Frame;
use crate::format::LANES;
use crate::kernel::{self, Finish, Kernel, Lanes, Rows, RowsMut};
use crate::matrix::Matrix;
use crate::pass::Output;
use crate::scratch::Tile;

/// Everything that one layer reads, but for the forecast so far.
pub(super) struct Input<'a> {
    pub network: &'a Network<'a>,
    pub layer: &'a Layer<'a>,
    pub origin: &'a Origin<'a>,
    /// Where they are not kept, the layer builds them.
    pub contexts: Option<Contexts<'a>>,
    /// `[sensors, heads]`, from the layer before. The first layer does not read them.
    pub messages: &'a [Lanes],
}

impl Input<'_> {
    /// Leaves in a tile what is the same for all sensors.
    pub fn prepare(&self, tile: &mut Tile) {
        if let Some(mixer) = &self.layer.mixer {
            self.fill_hubs(mixer, tile);
        }
        self.layer.time_gate.read_clock(&self.origin.clock, tile);
        if self.contexts.is_none() {
            self.origin.find_places(tile.places);
        }
    }

    /// Each hub's message is a weighted sum of all sensors' messages.
    fn fill_hubs(&self, mixer: &Mixer, tile: &mut Tile) {
        let sizes = self.network.sizes;
        let messages = Matrix::of_messages(self.messages, sizes.heads);
        let weights = Rows::new(mixer.to_hubs, self.network.sensors, sizes.hubs);
        let hubs = RowsMut::new(tile.hubs.as_flattened_mut(), sizes.message());
        tile.multiplier
            .dense(&messages, weights, hubs, Finish::RELU);
    }

    /// Writes Z and the frames of a tile's sensors, and leaves the time gate's effect on their
    /// output. After the first layer, each row of `output` starts with the forecast so far.
    pub fn write(&self, output: &Output, tile: &mut Tile) {
        let split = self.layer.blocks.split;
        let time_gate = &self.layer.time_gate;
        time_gate.find_all(output.sensors.clone(), split, tile);
        let forecasts = output.values.chunks_exact(output.width);
        for (row, (sensor, forecast)) in output.sensors.clone().zip(forecasts).enumerate() {
            tile.frames[row] = self.write_own(sensor, forecast, row, tile);
        }

        let Some(mixer) = &self.layer.mixer else {
            return;
        };
        let after_time_state = split + self.network.sizes.message();
        let rows = tile.z.chunks_exact_mut(tile.plan.z);
        for (sensor, z) in output.sensors.clone().zip(rows) {
            let out = z[after_time_state..].as_chunks_mut().0;
            self.write_messages(tile.multiplier.kernel, mixer, sensor, out);
        }
        if self.network.sizes.hubs > 0 {
            self.write_hubs_messages(mixer, output, tile);
        }
    }

    fn write_own(&self, sensor: usize, forecast: &[f32], row: usize, tile: &mut Tile) -> Frame {
        let own = &mut tile.z[row * tile.plan.z..][..self.layer.blocks.split];
        // The padding lies within the last strip.
        let last_strip = own.len() - LANES;
        own[last_strip..].fill(0.0);
        let (gated, context) = own.split_at_mut(self.layer.steps);

        let frame = match &self.contexts {
            Some(contexts) => contexts.read(tile.multiplier.kernel, sensor, context),
            None => self
                .origin
                .write_context(self.network, sensor, tile.places, context),
        };

        // The first layer reads the window, with which the context starts.
        let source = match self.layer.mixer {
            Some(_) => forecast,
            None => context,
        };
        let effect = &tile.forecast[row * tile.plan.steps..];
        for ((gated, value), effect) in gated.iter_mut().zip(source).zip(effect) {
            *gated = value * (1.0 + effect);
        }
        frame
    }

    /// A sensor's own message, and then its neighbours'.
    fn write_messages(&self, kernel: Kernel, mixer: &Mixer, sensor: usize, out: &mut [Lanes]) {
        let sizes = self.network.sizes;
        let (own, near) = out[..2 * sizes.heads].split_at_mut(sizes.heads);
        own.copy_from_slice(&self.messages[sensor * sizes.heads..][..sizes.heads]);

        let neighbours = self.network.neighbours(sensor);
        let weights = &mixer.neighbours[sensor * sizes.neighbours * sizes.heads..];
        kernel::mix(kernel, neighbours, weights, self.messages, near);
    }

    /// Ends each row of Z with a weighted sum of the hubs' messages.
    fn write_hubs_messages(&self, mixer: &Mixer, output: &Output, tile: &mut Tile) {
        let sizes = self.network.sizes;
        let hubs = Matrix::of_messages(tile.hubs, sizes.heads);
        let weights = &mixer.from_hubs[output.sensors.start * sizes.hubs..];
        let weights = Rows::new(weights, sizes.hubs, output.sensors.len());
        let column = self.layer.blocks.split + 3 * sizes.message();
        let out = RowsMut::new(&mut tile.z[column..], tile.plan.z);
        tile.multiplier.dense(&hubs, weights, out, Finish::RELU);
    }
}
