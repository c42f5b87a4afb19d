//! A memory in the caller's buffer.

use super::feedback::{self, Interval};
use super::layout::{
    self, HEADER_WORDS, Header, MAGIC, NEIGHBOURS_VERSION, Parts, PartsMut, VERSION,
};
use super::nearby::{Crowd, Links, Trace, carry_links};
use super::recall::Recall;
use super::sensor::Sensor;
use super::shape::MemoryShape;
use super::update::Rules;
use crate::clock::Time;
use crate::error::Error;
use crate::format::{CHECKSUM, MAX_SENSORS, MAX_STEPS, checksum};

/// An interval that holds nothing stands for none.
const NO_INTERVAL: Interval = Interval {
    lower: 1.0,
    upper: 0.0,
};

/// A summary of all that each sensor has read so far: its usual day and week, its level, how far it
/// has lately been from them, and how wide its interval must be.
///
/// It takes about 2 KiB for a sensor, or 3 KiB if it finds neighbours. It has the same bits on every CPU,
/// and owes nothing to a model's weights. Readings of a stuck detector, and impossible ones, are left out of it.
///
/// ```
/// use fcgaga_runtime::{Memory, MemoryShape, Time, Zeros};
///
/// const SHAPE: MemoryShape = MemoryShape {
///     sensors: 2,
///     horizon: 12,
///     step_seconds: 300,
///     zeros: Zeros::Missing,
///     finds_neighbours: false,
/// };
/// let mut memory = Memory::new(SHAPE, [0; SHAPE.memory_len()])?;
/// let time = Time { seconds: 1_330_653_600, offset: -8 * 3600 };
/// memory.update(time, &[61.0, f32::NAN], &[])?;
///
/// let restored = Memory::restore(memory.save(), [0; SHAPE.memory_len()])?;
/// assert_eq!(restored.time(), Some(time));
/// # Ok::<(), fcgaga_runtime::Error>(())
/// ```
#[derive(Clone, Copy)]
pub struct Memory<B> {
    rules: Rules,
    buffer: B,
}

impl<B: AsRef<[u32]>> Memory<B> {
    /// Verifies the bytes of [`Self::save`] where they lie, at the start of `buffer`.
    pub fn open(buffer: B) -> Result<Self, Error> {
        let shape = verify(bytemuck::cast_slice(buffer.as_ref()))?;
        let rules = Rules::new(shape);
        Ok(Self { rules, buffer })
    }

    /// Its sizes.
    pub fn shape(&self) -> MemoryShape {
        self.rules.shape
    }

    /// The start of the last step that was taken in.
    pub fn time(&self) -> Option<Time> {
        self.parts().header.time()
    }

    /// A copy in another buffer, which holds [`MemoryShape::memory_len`] values at least.
    pub fn copy_to<C: AsMut<[u32]>>(&self, mut buffer: C) -> Result<Memory<C>, Error> {
        fitting(self.shape(), buffer.as_mut())?.copy_from_slice(self.words());
        let rules = self.rules;
        Ok(Memory { rules, buffer })
    }

    /// Whether the forecast from the last step is one by which the intervals are kept right. If so,
    /// make it with this memory, and pass it to [`Self::note_forecast`]. These origins are fixed on
    /// the clock: one in 13 for a horizon of 12.
    pub fn wants_forecast(&self) -> bool {
        let header = self.parts().header;
        let is_new = header.noted_seconds() != Some(header.seconds);
        let is_checked = |time| feedback::is_checked(self.shape(), time);
        is_new && header.time().is_some_and(is_checked)
    }

    /// Whether a sensor has ever had a reading at the time of day of `time`. Where it has not, its
    /// forecast for that time is a guess.
    pub fn knows_time_of_day(&self, sensor: usize, time: Time) -> bool {
        let shape = self.shape();
        let knots = self.parts().knots.chunks_exact(shape.knots()).nth(sensor);
        knots.is_some_and(|knots| knots[shape.knot_of_day(time)].is_known())
    }

    /// What a forecast reads.
    #[doc(hidden)]
    pub fn recall(&self) -> Recall<'_> {
        Recall::new(self.rules, self.parts())
    }

    /// Each sensor's factor on its interval.
    #[doc(hidden)]
    pub fn factors(&self) -> impl Iterator<Item = f32> {
        self.parts().sensors.iter().map(|sensor| sensor.factor)
    }

    fn words(&self) -> &[u32] {
        &self.buffer.as_ref()[..self.shape().memory_len()]
    }

    fn parts(&self) -> Parts<'_> {
        layout::parts(self.shape(), self.buffer.as_ref())
    }
}

impl<'a> Memory<&'a [u32]> {
    /// As [`Self::recall`], for as long as the buffer is borrowed.
    pub(crate) fn into_recall(self) -> Recall<'a> {
        Recall::new(self.rules, layout::parts(self.shape(), self.buffer))
    }
}

impl<B: AsRef<[u32]> + AsMut<[u32]>> Memory<B> {
    /// An empty memory. `buffer` holds [`MemoryShape::memory_len`] values at least.
    pub fn new(shape: MemoryShape, mut buffer: B) -> Result<Self, Error> {
        if !is_within_limits(shape) {
            return Err(Error::Grid);
        }
        fitting(shape, buffer.as_mut())?.fill(0);
        let rules = Rules::new(shape);
        let mut memory = Self { rules, buffer };
        let parts = memory.parts_mut();
        *parts.header = Header::new(shape);
        parts.sensors.fill(Sensor::unknown());
        parts.intervals.fill(NO_INTERVAL);
        parts.crowd.fill(Crowd::EMPTY);
        parts.traces.fill(Trace::empty());
        parts.links.fill(Links::empty());
        Ok(memory)
    }

    /// Verifies the bytes of [`Self::save`], and copies them to `buffer`. After an error, `buffer` is as it was.
    pub fn restore(saved: &[u8], mut buffer: B) -> Result<Self, Error> {
        let shape = verify(saved)?;
        let bytes: &mut [u8] = bytemuck::cast_slice_mut(fitting(shape, buffer.as_mut())?);
        bytes.copy_from_slice(&saved[..bytes.len()]);
        let rules = Rules::new(shape);
        Ok(Self { rules, buffer })
    }

    /// The memory as bytes with a checksum, which any CPU can restore.
    pub fn save(&mut self) -> &[u8] {
        let sum = checksum(bytemuck::cast_slice(self.words()));
        self.parts_mut().header.checksum = sum;
        bytemuck::cast_slice(self.words())
    }

    /// Takes in the closed step that starts at `time`, with a reading for each sensor and NaN where
    /// there is none. Steps come in order; those that are left out count as silent.
    ///
    /// `holidays` are local dates as days since 1970, in order, such as
    /// [`Model::holidays`](crate::Model::holidays). They are forecast as Sundays, and change no profile.
    pub fn update(&mut self, time: Time, readings: &[f32], holidays: &[i32]) -> Result<(), Error> {
        Error::check_size("readings", self.shape().sensors, readings.len())?;
        if self.time().is_some_and(|last| time.seconds <= last.seconds) {
            return Err(Error::Late);
        }
        let mut parts = layout::parts_mut(self.rules.shape, self.buffer.as_mut());
        self.rules.update(&mut parts, time, readings, holidays);
        Ok(())
    }

    /// Takes `time` for that of the last step, and keeps all that was learned. This is the way back
    /// after a wrong clock has moved time ahead.
    pub fn rewind(&mut self, time: Time) {
        let header = self.parts_mut().header;
        header.has_time = 1;
        header.seconds = time.seconds;
        header.offset = time.offset;
        header.holidays = 0;
        header.has_noted = 0;
    }

    /// Keeps the intervals of a forecast from the last step, to hold the next readings against them.
    /// `forecast` is `[sensors, bands, horizon]`. Nothing happens unless [`Self::wants_forecast`].
    pub fn note_forecast(&mut self, forecast: &[f32]) -> Result<(), Error> {
        let MemoryShape {
            sensors, horizon, ..
        } = self.shape();
        let bands = (forecast.len() / (sensors * horizon)).max(3);
        Error::check_size("forecast", sensors * bands * horizon, forecast.len())?;
        if !self.wants_forecast() {
            return Ok(());
        }
        let parts = self.parts_mut();
        parts.header.has_noted = 1;
        parts.header.noted_seconds = parts.header.seconds;
        let rows = forecast.chunks_exact(bands * horizon);
        for (intervals, row) in parts.intervals.chunks_exact_mut(horizon).zip(rows) {
            for (ahead, interval) in intervals.iter_mut().enumerate() {
                interval.lower = row[horizon + ahead];
                interval.upper = row[2 * horizon + ahead];
            }
        }
        Ok(())
    }

    /// Takes over `other`'s time, and what it knows of the sensors that both have, as when a new
    /// model has other sensors. `source` gives a sensor's row in `other`; a sensor without one keeps
    /// what it has. The two must have one step and one rule for zeros. Neighbours are carried over
    /// where both find them.
    pub fn carry_over<C: AsRef<[u32]>>(
        &mut self,
        other: &Memory<C>,
        source: impl Fn(usize) -> Option<usize>,
    ) -> Result<(), Error> {
        let shape = self.shape();
        let old_shape = other.shape();
        if shape.step_seconds != old_shape.step_seconds || shape.zeros != old_shape.zeros {
            return Err(Error::MemoryShape);
        }
        if (0..shape.sensors)
            .filter_map(&source)
            .any(|row| row >= old_shape.sensors)
        {
            return Err(Error::UnknownSensor);
        }
        let old = other.parts();
        let new = self.parts_mut();
        *new.header = Header {
            version: new.header.version,
            sensors: new.header.sensors,
            horizon: new.header.horizon,
            ..*old.header
        };
        new.intervals.fill(NO_INTERVAL);
        let knots = shape.knots();
        let steps = shape.horizon.min(old_shape.horizon);
        let both_find_neighbours = shape.finds_neighbours && old_shape.finds_neighbours;
        for sensor in 0..shape.sensors {
            let Some(row) = source(sensor) else { continue };
            new.sensors[sensor] = old.sensors[row];
            new.knots[sensor * knots..][..knots]
                .copy_from_slice(&old.knots[row * knots..][..knots]);
            let intervals = &old.intervals[row * old_shape.horizon..][..steps];
            new.intervals[sensor * shape.horizon..][..steps].copy_from_slice(intervals);
            if both_find_neighbours {
                new.traces[sensor] = old.traces[row];
            }
        }
        if both_find_neighbours {
            new.crowd.copy_from_slice(old.crowd);
            carry_links(new.links, old.links, source);
        }
        Ok(())
    }

    /// Replaces [`Self::factors`].
    #[doc(hidden)]
    pub fn set_factors(&mut self, factors: &[f32]) {
        for (sensor, &factor) in self.parts_mut().sensors.iter_mut().zip(factors) {
            sensor.factor = factor;
        }
    }

    fn parts_mut(&mut self) -> PartsMut<'_> {
        layout::parts_mut(self.rules.shape, self.buffer.as_mut())
    }
}

/// Memories are equal when they would be saved as the same bytes.
impl<B: AsRef<[u32]>, C: AsRef<[u32]>> PartialEq<Memory<C>> for Memory<B> {
    fn eq(&self, other: &Memory<C>) -> bool {
        let ours: &[u8] = bytemuck::cast_slice(self.words());
        let theirs: &[u8] = bytemuck::cast_slice(other.words());
        ours[..CHECKSUM.start] == theirs[..CHECKSUM.start]
            && ours[CHECKSUM.end..] == theirs[CHECKSUM.end..]
    }
}

impl<B: AsRef<[u32]>> core::fmt::Debug for Memory<B> {
    fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
        f.debug_struct("Memory")
            .field("shape", &self.shape())
            .field("time", &self.time())
            .finish_non_exhaustive()
    }
}

fn is_within_limits(shape: MemoryShape) -> bool {
    (1..=MAX_SENSORS).contains(&shape.sensors)
        && (1..=MAX_STEPS).contains(&shape.horizon)
        && shape.step_seconds > 0
}

/// The part of `buffer` that a memory of this shape takes.
fn fitting(shape: MemoryShape, buffer: &mut [u32]) -> Result<&mut [u32], Error> {
    let too_small = Error::Buffer {
        name: "memory",
        needed: shape.memory_len(),
        found: buffer.len(),
    };
    buffer.get_mut(..shape.memory_len()).ok_or(too_small)
}

/// Checks that `bytes` begin with a whole saved memory, and returns its shape.
fn verify(bytes: &[u8]) -> Result<MemoryShape, Error> {
    let header = bytes.get(..HEADER_WORDS * size_of::<u32>());
    let header: Header = bytemuck::pod_read_unaligned(header.ok_or(Error::DamagedMemory)?);
    if header.magic != MAGIC {
        return Err(Error::DamagedMemory);
    }
    if header.version != VERSION && header.version != NEIGHBOURS_VERSION {
        return Err(Error::MemoryVersion(header.version));
    }
    let shape = header.shape();
    if !is_within_limits(shape) {
        return Err(Error::DamagedMemory);
    }
    let whole = bytes.get(..shape.memory_len() * size_of::<u32>());
    if whole.map(checksum) != Some(header.checksum) {
        return Err(Error::DamagedMemory);
    }
    Ok(shape)
}
