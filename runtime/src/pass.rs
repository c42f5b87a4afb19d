//! Sharing the sensors of a forecast among threads, and among tiles on each thread.

use crate::format::{Header, LANES};
use crate::kernel::TILE_ROWS;
use crate::scratch::{Plan, Tile};
use crate::{Kernel, Threads, Window};

/// What every layer of one forecast needs.
pub(crate) struct Pass<'a, T> {
    pub header: &'a Header<'a>,
    pub sensors: usize,
    pub plan: Plan,
    pub kernel: Kernel,
    pub threads: &'a T,
    pub window: &'a Window<'a>,
}

/// A layer's work on one thread.
#[derive(Clone, Copy)]
pub(crate) struct Work<'a> {
    /// Values in a sensor's row of the output.
    pub width: usize,
    /// Runs once, before the first tile.
    pub prepare: &'a (dyn Fn(&mut Tile) + Sync),
    /// Fills the output rows of one tile, from the given sensor on.
    pub tile: &'a (dyn Fn(usize, &mut [f32], &mut Tile) + Sync),
}

impl<T: Threads> Pass<'_, T> {
    pub fn run(&self, work: Work, out: &mut [f32], memory: &mut [f32]) {
        self.share(self.threads.count(), 0, work, out, memory);
    }

    fn share(&self, shares: usize, first: usize, work: Work, out: &mut [f32], memory: &mut [f32]) {
        let tiles = (out.len() / work.width).div_ceil(TILE_ROWS);
        if shares > 1 && tiles > 1 {
            let half = shares / 2;
            let split = (tiles * half).div_ceil(shares).min(tiles - 1) * TILE_ROWS;
            let (out_a, out_b) = out.split_at_mut(split * work.width);
            let (memory_a, memory_b) = memory.split_at_mut(memory.len() / shares / LANES * LANES * half);
            return self.threads.join(
                || self.share(half, first, work, out_a, memory_a),
                || self.share(shares - half, first + split, work, out_b, memory_b),
            );
        }
        let mut tile = self.plan.tile(self.kernel, memory);
        (work.prepare)(&mut tile);
        for (index, out) in out.chunks_mut(tile.rows * work.width).enumerate() {
            (work.tile)(first + index * tile.rows, out, &mut tile);
        }
    }
}
