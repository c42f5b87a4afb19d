//! Each sensor's context, kept for all layers of a forecast.
//!
//! A row holds the sensor's frame, and then the upper 16 bits of each value. That is finer than the
//! bytes in which a layer reads them, and fits a microcontroller's RAM.

use super::network::Network;
use super::origin::Origin;
use crate::context::Frame;
use crate::kernel::{self, Kernel, Rows};
use crate::pass::{Output, Pass, Work};
use crate::scratch::{FRAME_LEN, Tile};
use crate::threads::Threads;

#[derive(Clone, Copy)]
pub(super) struct Contexts<'a> {
    rows: Rows<'a>,
    /// Values in a context.
    width: usize,
}

impl<'a> Contexts<'a> {
    /// Builds the contexts in `table`, which has a row for each sensor.
    pub fn build(
        pass: &Pass<impl Threads>,
        network: &Network,
        origin: &Origin,
        table: &'a mut [f32],
        memory: &mut [f32],
    ) -> Self {
        let work = Work {
            prepare: &|tile| origin.find_places(tile.places),
            fill: &|output, tile| write_rows(network, origin, output, tile),
        };
        pass.run(work, table, memory);
        Self {
            rows: Rows::new(table, table.len() / pass.sensors, pass.sensors),
            width: network.shape.width(),
        }
    }

    /// Writes a sensor's context, and returns its frame.
    pub fn read(&self, kernel: Kernel, sensor: usize, out: &mut [f32]) -> Frame {
        let (frame, halves) = self.rows.row(sensor).split_at(FRAME_LEN);
        kernel::unpack_halves(kernel, bytemuck::cast_slice(halves), &mut out[..self.width]);
        Frame {
            last: frame[0],
            unit: frame[1],
        }
    }
}

fn write_rows(network: &Network, origin: &Origin, output: Output, tile: &mut Tile) {
    origin.warm_cache(output.sensors.clone(), tile.places);
    let context = &mut tile.z[..network.shape.width()];
    let rows = output.values.chunks_exact_mut(output.width);
    for (sensor, row) in output.sensors.zip(rows) {
        let Frame { last, unit } = origin.write_context(network, sensor, tile.places, context);
        let (frame, halves) = row.split_at_mut(FRAME_LEN);
        frame.copy_from_slice(&[last, unit]);
        kernel::pack_halves(
            tile.multiplier.kernel,
            context,
            bytemuck::cast_slice_mut(halves),
        );
    }
}
