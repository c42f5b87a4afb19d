//! What one forecast starts from: the window, the clock and, where the model has one, the memory.

use core::ops::Range;

use super::network::Network;
use crate::context::{self, CLOCK, Frame, LiveShape, Place, Shape, StarterShape};
use crate::context_shape::ContextShape;
use crate::error::Error;
use crate::history::Window;
use crate::memory::Recall;

pub(super) struct Origin<'a> {
    /// The clock's features at the window's last step.
    pub clock: [f32; CLOCK],
    window: &'a Window<'a>,
    source: Source<'a>,
}

/// Where a sensor's scales and profiles come from.
enum Source<'a> {
    Training(Shape),
    Memory(LiveShape, &'a Recall<'a>),
    /// A starter can do without a memory.
    Starter(StarterShape, Option<&'a Recall<'a>>),
}

impl<'a> Origin<'a> {
    pub fn new(
        shape: ContextShape,
        window: &'a Window<'a>,
        recall: Option<&'a Recall<'a>>,
    ) -> Result<Self, Error> {
        let last = window.time_of_day.len() - 1;
        let source = match shape {
            ContextShape::Frozen(shape) => Source::Training(shape),
            ContextShape::Live(shape) => Source::Memory(shape, recall.ok_or(Error::MemoryShape)?),
            ContextShape::Starter(shape) => Source::Starter(shape, recall),
        };
        let weekday = LiveShape::weekday(window, recall);
        let clock = context::clock(window.time_of_day[last], weekday);
        Ok(Self {
            clock,
            window,
            source,
        })
    }

    /// Writes the places at which the profiles are read.
    pub fn find_places(&self, out: &mut [Place]) {
        match self.source {
            Source::Training(shape) => {
                let last = shape.window - 1;
                fill(
                    out,
                    shape.find_places(self.window.time_of_day[last], self.window.day_of_week[last]),
                );
            }
            Source::Memory(shape, recall) => {
                fill(out, shape.find_places(self.window, Some(recall)))
            }
            Source::Starter(shape, recall) => fill(out, shape.0.find_places(self.window, recall)),
        }
    }

    /// Brings what the contexts of `sensors` read of the memory's profiles into the cache.
    pub fn warm_cache(&self, sensors: Range<usize>, places: &[Place]) {
        let (Source::Memory(_, recall) | Source::Starter(_, Some(recall))) = self.source else {
            return;
        };
        let mut warmed = None;
        for place in places {
            if warmed.replace(place.after) != Some(place.after) {
                recall.warm_cache(sensors.clone(), place.after);
            }
        }
    }

    /// Writes a sensor's context, and returns its frame.
    pub fn write_context(
        &self,
        network: &Network,
        sensor: usize,
        places: &[Place],
        out: &mut [f32],
    ) -> Frame {
        match self.source {
            Source::Training(shape) => {
                let history = &self.window.history[sensor * shape.window..][..shape.window];
                let observed = &self.window.observed[sensor * shape.window..][..shape.window];
                shape.write(history, observed, network.usual(sensor), places, out)
            }
            Source::Memory(shape, recall) => shape.write(
                self.window,
                recall,
                sensor,
                network.norms[sensor],
                places,
                out,
            ),
            Source::Starter(shape, recall) => shape.write(self.window, recall, sensor, places, out),
        }
    }

    /// The memory's factor on a sensor's interval.
    pub fn factor(&self, sensor: usize) -> Option<f32> {
        match self.source {
            Source::Training(_) => None,
            Source::Memory(_, recall) => Some(recall.factor(sensor)),
            Source::Starter(_, recall) => Some(recall.map_or(1.0, |recall| recall.factor(sensor))),
        }
    }
}

fn fill(out: &mut [Place], places: impl Iterator<Item = Place>) {
    for (slot, place) in out.iter_mut().zip(places) {
        *slot = place;
    }
}
