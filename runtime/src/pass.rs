//! Sharing the sensors of a forecast among threads, and among tiles on each thread.

use core::ops::Range;

use crate::format::Header;
use crate::history::Window;
use crate::kernel::Kernel;
#[cfg(target_has_atomic = "ptr")]
use crate::kernel::{Queue, TILE_ROWS};
use crate::memory::Recall;
use crate::scratch::{Plan, Tile};
use crate::threads::Threads;

/// What every layer of one forecast needs.
pub(crate) struct Pass<'a, T> {
    pub header: &'a Header<'a>,
    pub sensors: usize,
    pub plan: Plan,
    pub kernel: Kernel,
    pub threads: &'a T,
    pub window: &'a Window<'a>,
    /// Present where the model reads a memory.
    pub recall: Option<&'a Recall<'a>>,
}

/// The rows of a layer's output that one tile fills: one for each of a run of sensors.
pub(crate) struct Output<'a> {
    pub sensors: Range<usize>,
    /// Values in a row.
    pub width: usize,
    /// `[sensors, width]`
    pub values: &'a mut [f32],
    /// A message for each sensor. It is empty where none are sent.
    pub messages: &'a mut [f32],
}

/// A layer's work on one thread.
#[derive(Clone, Copy)]
pub(crate) struct Work<'a> {
    /// Runs once, before the first tile.
    pub prepare: &'a (dyn Fn(&mut Tile) + Sync),
    /// Fills the output rows of one tile.
    pub fill: &'a (dyn Fn(Output, &mut Tile) + Sync),
}

impl Work<'_> {
    fn fill_rows(&self, sensors: Range<usize>, tables: [&mut [f32]; 2], tile: &mut Tile) {
        let [values, messages] = tables;
        let output = Output {
            width: values.len() / sensors.len(),
            sensors,
            values,
            messages,
        };
        (self.fill)(output, tile);
    }
}

impl<T: Threads> Pass<'_, T> {
    /// Fills `out`, which has a row for every sensor. The threads' tiles lie in `memory`.
    pub fn run(&self, work: Work, out: &mut [f32], memory: &mut [f32]) {
        self.run_with_messages(work, out, &mut [], memory);
    }

    /// As [`Self::run`], and fills a row of `messages` for every sensor too.
    pub fn run_with_messages(
        &self,
        work: Work,
        mut out: &mut [f32],
        mut messages: &mut [f32],
        memory: &mut [f32],
    ) {
        // Cores with no atomic updates, such as the Cortex-M0, use one thread.
        #[cfg(target_has_atomic = "ptr")]
        if self.threads.count() > 1 {
            let threads = self.threads.count().min(self.sensors.div_ceil(TILE_ROWS));
            let queue = Queue::new([out, messages], self.sensors);
            return self.share(threads, work, &queue, memory);
        }
        let out_width = out.len() / self.sensors;
        let message_width = messages.len() / self.sensors;
        let mut tile = self.prepared_tile(work, memory);
        for first in (0..self.sensors).step_by(tile.rows) {
            let sensors = first..self.sensors.min(first + tile.rows);
            let tables = [
                out.split_off_mut(..sensors.len() * out_width),
                messages.split_off_mut(..sensors.len() * message_width),
            ];
            work.fill_rows(sensors, tables.map(Option::unwrap_or_default), &mut tile);
        }
    }

    /// Halves the threads and their memory until one is left, which takes rows from the queue.
    #[cfg(target_has_atomic = "ptr")]
    fn share(&self, threads: usize, work: Work, queue: &Queue, memory: &mut [f32]) {
        use crate::format::LANES;

        if threads > 1 {
            let half = threads / 2;
            let strips_each = memory.len() / threads / LANES;
            let (left, right) = memory.split_at_mut(half * strips_each * LANES);
            return self.threads.join(
                || self.share(half, work, queue, left),
                || self.share(threads - half, work, queue, right),
            );
        }
        let mut tile = self.prepared_tile(work, memory);
        while let Some((sensors, tables)) = queue.take(tile.rows) {
            work.fill_rows(sensors, tables, &mut tile);
        }
    }

    fn prepared_tile<'a>(&self, work: Work, memory: &'a mut [f32]) -> Tile<'a> {
        let mut tile = self.plan.tile(self.kernel, memory);
        (work.prepare)(&mut tile);
        tile
    }
}
