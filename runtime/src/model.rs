//! A verified model, and what can be asked of it.

use crate::chance::QUANTILES;
use crate::context_shape::ContextShape;
use crate::error::Error;
use crate::format::{self, ALIGN, Cursor, Header, LANES, MAX_SENSORS, Precision, Protocol};
use crate::history::{Grid, Window, Zeros};
use crate::kernel::Kernel;
use crate::memory::{Memory, MemoryShape, Recall};
use crate::pass::Pass;
use crate::scratch::{MAX_ROWS, Plan};
use crate::starter::{STAND_IN_STEP, check_starter_step};
use crate::stored::Stored;
use crate::threads::{Caller, Threads};
use crate::{gated, mixing};

/// A `.fcg` file that has been verified. It borrows the file and copies none of its weights.
#[derive(Clone)]
pub struct Model<'a> {
    header: Header<'a>,
    sensors: usize,
    plan: Plan,
    /// Stands before the first layer.
    layers: Cursor<'a>,
    /// The self-test's window.
    probe: Window<'a>,
    /// The forecast that the probe gave at export.
    expected: &'a [f32],
    /// Present where the model reads a memory.
    stored: Option<Stored<'a>>,
    /// The caller's memory, which is then read in place of the stored one.
    live: Option<Recall<'a>>,
    /// Rows of a sensor's output.
    bands: usize,
}

impl<'a> Model<'a> {
    /// Verifies the checksum, the limits and the place of every tensor. `file` must start at a
    /// multiple of 4 bytes; a multiple of 64 is fastest.
    pub fn load(file: &'a [u8]) -> Result<Self, Error> {
        let (header, mut cursor) = format::open(file)?;
        let sensors = header.check()?;
        let stored = match memory_shape(&header, sensors) {
            Some(shape) => Some(Stored::read(&mut cursor, shape)?),
            None => None,
        };
        let layers = cursor;
        match header.mixing {
            Some(sizes) => mixing::verify(&mut cursor, &header, sizes, sensors)?,
            None => gated::verify(&mut cursor, &header, sensors)?,
        }
        let probed = if is_blank(stored) { 1 } else { sensors };
        let probe = Window {
            history: cursor.take(probed * header.window)?,
            observed: cursor.take(probed * header.window)?,
            time_of_day: cursor.take(header.window)?,
            day_of_week: cursor.take(header.window)?,
        };
        let expected = cursor.take(probed * header.bands() * header.horizon)?;
        cursor.finish()?;
        Ok(Self {
            plan: Plan::new(&header, sensors),
            bands: header.bands(),
            header,
            sensors,
            layers,
            probe,
            expected,
            stored,
            live: None,
        })
    }

    /// Whether the model is a starter, which serves any network. Until [`Self::for_network`] gives it
    /// one, it has one sensor and a step of five minutes.
    pub fn is_starter(&self) -> bool {
        self.header.is_starter()
    }

    /// This starter, for so many sensors and one of the [`STARTER_STEPS`](crate::STARTER_STEPS). It has
    /// no ids and no stored memory: begin with [`Memory::new`].
    ///
    /// ```
    /// use fcgaga_runtime::{Error, Memory, Model, Zeros};
    ///
    /// fn start(file: &[u8], buffer: &mut [u32]) -> Result<(), Error> {
    ///     let model = Model::load(file)?.for_network(8, 300, Zeros::Missing)?;
    ///     let shape = model.memory_shape().ok_or(Error::MemoryShape)?;
    ///     let memory = Memory::new(shape, buffer)?;
    ///     assert_eq!(memory.shape().sensors, 8);
    ///     Ok(())
    /// }
    /// ```
    pub fn for_network(
        &self,
        sensors: usize,
        step_seconds: u32,
        zeros: Zeros,
    ) -> Result<Self, Error> {
        if !self.is_starter() || !is_blank(self.stored) {
            return Err(Error::NotAStarter);
        }
        if !(1..=MAX_SENSORS).contains(&sensors) {
            return Err(Error::Grid);
        }
        check_starter_step(step_seconds)?;
        Ok(self.resized(sensors, step_seconds, zeros))
    }

    /// This model on another grid. Nothing in its file may belong to a sensor.
    fn resized(&self, sensors: usize, step_seconds: u32, zeros: Zeros) -> Self {
        let header = Header {
            step_seconds,
            zeros,
            ..self.header.clone()
        };
        Self {
            plan: Plan::new(&header, sensors),
            header,
            sensors,
            live: None,
            ..self.clone()
        }
    }

    /// The shape of the model's input.
    pub fn grid(&self) -> Grid {
        Grid {
            sensors: self.sensors,
            window: self.header.window,
            step_seconds: self.header.step_seconds,
            zeros: self.header.zeros,
        }
    }

    /// Steps in a forecast.
    pub fn horizon(&self) -> usize {
        self.header.horizon
    }

    /// 3 where a sensor's forecast is followed by the lower and the upper bound of its 80%
    /// interval, and 1 where the model has no intervals. [`Self::with_quantiles`] gives more.
    pub fn bands(&self) -> usize {
        self.bands
    }

    /// The memory that training left, if the model reads one and is no starter. Copy it, and keep the
    /// copy up to date.
    pub fn stored_memory(&self) -> Option<Memory<&'a [u32]>> {
        self.stored?.memory
    }

    /// The shape of the model's memory, if it reads one.
    pub fn memory_shape(&self) -> Option<MemoryShape> {
        memory_shape(&self.header, self.sensors)
    }

    /// The holidays that training was given, for [`Memory::update`].
    pub fn holidays(&self) -> &'a [i32] {
        self.stored.map_or(&[], |stored| stored.holidays)
    }

    /// This model, with other [`Self::holidays`]: local dates as days since 1970, in order. A model
    /// without a memory stays as it is.
    pub fn with_holidays(&self, holidays: &'a [i32]) -> Self {
        let stored = self.stored.map(|stored| Stored { holidays, ..stored });
        Self {
            stored,
            ..self.clone()
        }
    }

    /// This model, reading `memory` in place of its stored one. The memory's last step is the
    /// origin of the forecasts. Nothing is copied, so call this for each of them.
    pub fn with_memory<'b, B: AsRef<[u32]>>(
        &self,
        memory: &'b Memory<B>,
    ) -> Result<Model<'b>, Error>
    where
        'a: 'b,
    {
        self.with_recall(memory.recall())
    }

    /// As [`Self::with_memory`].
    #[doc(hidden)]
    pub fn with_recall<'b>(&self, recall: Recall<'b>) -> Result<Model<'b>, Error>
    where
        'a: 'b,
    {
        if self.memory_shape() != Some(recall.shape()) {
            return Err(Error::MemoryShape);
        }
        Ok(Model {
            live: Some(recall),
            ..self.clone()
        })
    }

    /// This model, giving all that it knows of each reading's distribution. With a memory, that is a
    /// band for each of the [`QUANTILES`]. Any other model stays as it is.
    pub fn with_quantiles(&self) -> Self {
        let bands = if self.stored.is_some() {
            QUANTILES.len()
        } else {
            self.bands
        };
        Self {
            bands,
            ..self.clone()
        }
    }

    /// How the large matrices are stored.
    pub fn precision(&self) -> Precision {
        self.header.precision
    }

    /// Which windows of its data the model was not trained on.
    pub fn protocol(&self) -> Protocol {
        self.header.protocol
    }

    /// The IANA name of the training data's time zone, if it was known.
    pub fn time_zone(&self) -> Option<&'a str> {
        self.header.time_zone
    }

    /// The unit of the readings, such as `mph`, if training was told it.
    pub fn unit(&self) -> Option<&'a str> {
        self.header.extension.unit
    }

    /// The least and the greatest reading that could be real, where the model knows its data's sizes.
    #[doc(hidden)]
    pub fn plausible(&self) -> Option<[f32; 2]> {
        mixing::plausible(self.layers, &self.header, self.header.mixing?, self.sensors)
    }

    /// The sensors' ids, in the order of the rows of a window and a forecast. A starter has none.
    pub fn sensor_ids(&self) -> impl Iterator<Item = &'a str> + use<'a> {
        let count = if self.is_starter() { 0 } else { self.sensors };
        self.header.ids.split('\n').take(count)
    }

    /// The row of the sensor with this id.
    pub fn sensor_index(&self, id: &str) -> Option<usize> {
        self.sensor_ids().position(|known| known == id)
    }

    /// The number of values in a forecast: `[sensors, bands, horizon]`.
    pub fn forecast_len(&self) -> usize {
        self.sensors * self.bands * self.header.horizon
    }

    /// The fewest `f32` values of scratch memory with which one thread can forecast.
    pub fn min_scratch_len(&self) -> usize {
        self.scratch_for(1, 1)
    }

    /// The `f32` values of scratch memory with which `threads` threads are fastest.
    pub fn scratch_len(&self, threads: usize) -> usize {
        self.scratch_for(threads, MAX_ROWS)
    }

    /// One strip is set aside, to align the rest.
    fn scratch_for(&self, threads: usize, rows: usize) -> usize {
        let tiles = threads.max(1).saturating_mul(self.plan.tile_len(rows));
        tiles.saturating_add(self.plan.shared + LANES)
    }

    /// Writes the forecast for `window` to `out`, which holds [`Self::forecast_len`] values.
    /// The contents of `scratch` do not matter, and its size changes only the speed.
    pub fn forecast(
        &self,
        kernel: Kernel,
        window: &Window,
        scratch: &mut [f32],
        out: &mut [f32],
    ) -> Result<(), Error> {
        self.forecast_on(&Caller, kernel, window, scratch, out)
    }

    /// As [`Self::forecast`], with the sensors shared among the caller's threads.
    pub fn forecast_on(
        &self,
        threads: &impl Threads,
        kernel: Kernel,
        window: &Window,
        scratch: &mut [f32],
        out: &mut [f32],
    ) -> Result<(), Error> {
        self.check_sizes(window, out)?;
        Error::check_room(
            "scratch",
            self.scratch_for(threads.count(), 1),
            scratch.len(),
        )?;
        check_finite(window.history)?;
        check_finite(window.observed)?;
        check_finite(window.time_of_day)?;
        check_finite(window.day_of_week)?;

        let (shared, memory) = aligned(scratch).split_at_mut(self.plan.shared);
        let stale = || Some(self.stored_memory()?.into_recall().stale());
        let recall = self.live.or_else(stale);
        let pass = &Pass {
            header: &self.header,
            sensors: self.sensors,
            plan: self.plan,
            kernel,
            threads,
            window,
            recall: recall.as_ref(),
        };
        match self.header.mixing {
            Some(sizes) => mixing::forecast(pass, sizes, self.layers, shared, memory, out)?,
            None => gated::forecast(pass, self.layers, shared, memory, out)?,
        }
        check_finite(out)
    }

    fn check_sizes(&self, window: &Window, out: &[f32]) -> Result<(), Error> {
        let steps = self.header.window;
        Error::check_size("history", self.sensors * steps, window.history.len())?;
        Error::check_size("observed", self.sensors * steps, window.observed.len())?;
        Error::check_size("time_of_day", steps, window.time_of_day.len())?;
        Error::check_size("day_of_week", steps, window.day_of_week.len())?;
        Error::check_size("out", self.forecast_len(), out.len())
    }

    /// The synthetic window that the file holds for [`Self::self_test`]. A starter's is of one sensor.
    pub fn probe(&self) -> Window<'a> {
        self.probe
    }

    /// Forecasts the probe window, and compares with the forecast that was stored at export.
    /// int8 must match exactly; the other precisions to 0.1% of the largest value.
    pub fn self_test(
        &self,
        kernel: Kernel,
        scratch: &mut [f32],
        out: &mut [f32],
    ) -> Result<(), Error> {
        Error::check_size("out", self.forecast_len(), out.len())?;
        let out = &mut out[..self.expected.len()];
        let mut as_exported = Self {
            live: None,
            bands: self.header.bands(),
            ..self.clone()
        };
        if is_blank(self.stored) {
            as_exported = as_exported.resized(1, STAND_IN_STEP, self.header.zeros);
        }
        as_exported.forecast(kernel, &self.probe, scratch, out)?;
        let tolerance = match self.precision() {
            Precision::Int8 => 0.0,
            Precision::F16 | Precision::F32 => 1e-3 * largest_magnitude(self.expected),
        };
        let mut pairs = out.iter().zip(self.expected);
        let agrees = pairs.all(|(found, expected)| (found - expected).abs() <= tolerance);
        if agrees { Ok(()) } else { Err(Error::SelfTest) }
    }
}

impl core::fmt::Debug for Model<'_> {
    fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
        f.debug_struct("Model")
            .field("header", &self.header)
            .finish_non_exhaustive()
    }
}

fn memory_shape(header: &Header, sensors: usize) -> Option<MemoryShape> {
    ContextShape::new(header, header.mixing?, sensors).memory()
}

/// Whether a model reads a memory and has none stored. Nothing in such a file belongs to a sensor.
fn is_blank(stored: Option<Stored>) -> bool {
    stored.is_some_and(|stored| stored.memory.is_none())
}

/// The part of `scratch` from its first multiple of [`ALIGN`] bytes on.
fn aligned(scratch: &mut [f32]) -> &mut [f32] {
    let skipped_bytes = scratch.as_ptr().addr().wrapping_neg() % ALIGN;
    &mut scratch[skipped_bytes / size_of::<f32>()..]
}

fn check_finite(values: &[f32]) -> Result<(), Error> {
    // With no early exit, the loop vectorises.
    let mut finite = true;
    for value in values {
        finite &= value.is_finite();
    }
    if finite {
        Ok(())
    } else {
        Err(Error::NotFinite)
    }
}

fn largest_magnitude(values: &[f32]) -> f32 {
    values.iter().fold(0.0, |most, value| value.abs().max(most))
}
