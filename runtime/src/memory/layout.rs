//! Where each part of a memory lies in the caller's buffer.

use bytemuck::{Pod, Zeroable};

use super::feedback::Interval;
use super::nearby::{Crowd, Links, Trace};
use super::profiles::Knot;
use super::sensor::Sensor;
use super::shape::MemoryShape;
use crate::clock::Time;
use crate::history::Zeros;

/// The first four bytes.
pub(super) const MAGIC: [u8; 4] = *b"\x89FCM";
/// The version of this layout.
pub(super) const VERSION: u32 = 1;
/// The version of a memory that finds neighbours.
pub(super) const NEIGHBOURS_VERSION: u32 = 2;
const WORD: usize = size_of::<u32>();
pub(super) const HEADER_WORDS: usize = size_of::<Header>() / WORD;

/// Its first 16 bytes are laid out as those of a `.fcg` file, so one checksum serves both.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, packed(4))]
pub(super) struct Header {
    pub magic: [u8; 4],
    pub version: u32,
    pub sensors: u32,
    /// Right only when the memory has just been saved.
    pub checksum: u32,
    pub horizon: u32,
    pub step_seconds: u32,
    pub zeros_are_real: u32,
    /// 1 once a step has been taken in. The last such step is at `seconds` and `offset`.
    pub has_time: u32,
    pub seconds: i64,
    pub offset: i32,
    /// Bit 15 is set if the last step lies in a holiday. The others are the days around it.
    pub holidays: u32,
    /// 1 once a forecast has been noted. Its origin is at `noted_seconds`.
    pub has_noted: u32,
    pub noted_seconds: i64,
}

impl Header {
    pub fn new(shape: MemoryShape) -> Self {
        Self {
            magic: MAGIC,
            version: if shape.finds_neighbours {
                NEIGHBOURS_VERSION
            } else {
                VERSION
            },
            sensors: shape.sensors as u32,
            horizon: shape.horizon as u32,
            step_seconds: shape.step_seconds,
            zeros_are_real: (shape.zeros == Zeros::Real).into(),
            ..Self::zeroed()
        }
    }

    pub fn shape(&self) -> MemoryShape {
        MemoryShape {
            sensors: self.sensors as usize,
            horizon: self.horizon as usize,
            step_seconds: self.step_seconds,
            zeros: if self.zeros_are_real == 0 {
                Zeros::Missing
            } else {
                Zeros::Real
            },
            finds_neighbours: self.version == NEIGHBOURS_VERSION,
        }
    }

    pub fn time(&self) -> Option<Time> {
        (self.has_time != 0).then_some(Time {
            seconds: self.seconds,
            offset: self.offset,
        })
    }

    pub fn noted_seconds(&self) -> Option<i64> {
        (self.has_noted != 0).then_some(self.noted_seconds)
    }
}

impl MemoryShape {
    /// The number of `u32` values that a [`Memory`](crate::Memory) of this shape needs.
    pub const fn memory_len(&self) -> usize {
        let intervals = self.horizon.saturating_mul(size_of::<Interval>());
        let knots = self.knots() * size_of::<Knot>();
        let sensor = intervals.saturating_add(size_of::<Sensor>() + knots);
        let words = self.sensors.saturating_mul(sensor).div_ceil(WORD);
        words
            .saturating_add(HEADER_WORDS)
            .saturating_add(self.nearby_words())
    }

    /// The sensors that have a [`Trace`] and [`Links`]: all, or none.
    const fn linked_sensors(&self) -> usize {
        if self.finds_neighbours {
            self.sensors
        } else {
            0
        }
    }

    const fn crowd_words(&self) -> usize {
        if self.finds_neighbours {
            size_of::<Crowd>() / WORD
        } else {
            0
        }
    }

    const fn trace_words(&self) -> usize {
        self.linked_sensors()
            .saturating_mul(size_of::<Trace>() / WORD)
    }

    const fn link_words(&self) -> usize {
        self.linked_sensors()
            .saturating_mul(size_of::<Links>() / WORD)
    }

    const fn nearby_words(&self) -> usize {
        let of_sensors = self.trace_words().saturating_add(self.link_words());
        of_sensors.saturating_add(self.crowd_words())
    }

    fn sensor_words(&self) -> usize {
        self.sensors * size_of::<Sensor>() / WORD
    }

    fn interval_words(&self) -> usize {
        self.sensors * self.horizon * size_of::<Interval>() / WORD
    }

    fn knot_bytes(&self) -> usize {
        self.sensors * self.knots() * size_of::<Knot>()
    }
}

/// A memory's parts, in their order.
#[derive(Clone, Copy)]
pub(super) struct Parts<'a> {
    pub header: &'a Header,
    pub sensors: &'a [Sensor],
    /// `[sensors, horizon]`
    pub intervals: &'a [Interval],
    /// One, where the memory finds neighbours. Otherwise this and the next two are empty.
    pub crowd: &'a [Crowd],
    pub traces: &'a [Trace],
    pub links: &'a [Links],
    /// `[sensors, knots]`
    pub knots: &'a [Knot],
}

/// As [`Parts`], to be changed.
pub(super) struct PartsMut<'a> {
    pub header: &'a mut Header,
    pub sensors: &'a mut [Sensor],
    pub intervals: &'a mut [Interval],
    pub crowd: &'a mut [Crowd],
    pub traces: &'a mut [Trace],
    pub links: &'a mut [Links],
    pub knots: &'a mut [Knot],
}

/// `words` holds [`MemoryShape::memory_len`] values at least.
pub(super) fn parts(shape: MemoryShape, words: &[u32]) -> Parts<'_> {
    let (header, rest) = words.split_at(HEADER_WORDS);
    let (sensors, rest) = rest.split_at(shape.sensor_words());
    let (intervals, rest) = rest.split_at(shape.interval_words());
    let (crowd, rest) = rest.split_at(shape.crowd_words());
    let (traces, rest) = rest.split_at(shape.trace_words());
    let (links, rest) = rest.split_at(shape.link_words());
    let rest: &[u8] = bytemuck::cast_slice(rest);
    Parts {
        header: bytemuck::from_bytes(bytemuck::cast_slice(header)),
        sensors: bytemuck::cast_slice(sensors),
        intervals: bytemuck::cast_slice(intervals),
        crowd: bytemuck::cast_slice(crowd),
        traces: bytemuck::cast_slice(traces),
        links: bytemuck::cast_slice(links),
        knots: bytemuck::cast_slice(&rest[..shape.knot_bytes()]),
    }
}

/// As [`parts`].
pub(super) fn parts_mut(shape: MemoryShape, words: &mut [u32]) -> PartsMut<'_> {
    let (header, rest) = words.split_at_mut(HEADER_WORDS);
    let (sensors, rest) = rest.split_at_mut(shape.sensor_words());
    let (intervals, rest) = rest.split_at_mut(shape.interval_words());
    let (crowd, rest) = rest.split_at_mut(shape.crowd_words());
    let (traces, rest) = rest.split_at_mut(shape.trace_words());
    let (links, rest) = rest.split_at_mut(shape.link_words());
    let rest: &mut [u8] = bytemuck::cast_slice_mut(rest);
    PartsMut {
        header: bytemuck::from_bytes_mut(bytemuck::cast_slice_mut(header)),
        sensors: bytemuck::cast_slice_mut(sensors),
        intervals: bytemuck::cast_slice_mut(intervals),
        crowd: bytemuck::cast_slice_mut(crowd),
        traces: bytemuck::cast_slice_mut(traces),
        links: bytemuck::cast_slice_mut(links),
        knots: bytemuck::cast_slice_mut(&mut rest[..shape.knot_bytes()]),
    }
}
