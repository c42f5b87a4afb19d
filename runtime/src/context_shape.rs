//! The sizes of a sensor's context, which follow from the header.

use crate::context::{LiveShape, Shape, StarterShape};
use crate::format::{Header, MixingHeader};
use crate::memory::MemoryShape;

/// The kind of a model's context.
#[derive(Clone, Copy)]
pub(crate) enum ContextShape {
    /// From what training measured.
    Frozen(Shape),
    /// From a memory.
    Live(LiveShape),
    /// From a memory that finds neighbours.
    Starter(StarterShape),
}

impl ContextShape {
    pub fn new(header: &Header, sizes: MixingHeader, sensors: usize) -> Self {
        let Header {
            window,
            horizon,
            step_seconds,
            zeros,
            ..
        } = *header;
        if sizes.memory {
            let memory = MemoryShape {
                sensors,
                horizon,
                step_seconds,
                zeros,
                finds_neighbours: sizes.starter,
            };
            let live = LiveShape { window, memory };
            return if sizes.starter {
                Self::Starter(StarterShape(live))
            } else {
                Self::Live(live)
            };
        }
        Self::Frozen(Shape {
            window,
            horizon,
            step_seconds,
            zeros,
            knots: sizes.knots,
        })
    }

    /// The shape of the memory, if there is one.
    pub fn memory(&self) -> Option<MemoryShape> {
        match self {
            Self::Frozen(_) => None,
            Self::Live(shape) | Self::Starter(StarterShape(shape)) => Some(shape.memory),
        }
    }

    /// Values in a sensor's context.
    pub fn width(&self) -> usize {
        match self {
            Self::Frozen(shape) => shape.width(),
            Self::Live(shape) => shape.width(),
            Self::Starter(shape) => shape.width(),
        }
    }

    /// The number of places at which a profile is read.
    pub fn places(&self) -> usize {
        match self {
            Self::Frozen(shape) => shape.places(),
            Self::Live(shape) | Self::Starter(StarterShape(shape)) => shape.places(),
        }
    }
}
