//! A verified model, and what can be asked of it.

use crate::format::{self, ALIGN, Cursor, Header, LANES};
use crate::forward::Pass;
use crate::kernel::TILE_ROWS;
use crate::layer::Layer;
use crate::scratch::Plan;
use crate::threads::Caller;
use crate::{Error, Grid, Kernel, Precision, Protocol, Threads, Window};

/// A `.fcg` file that has been verified. It borrows the file and copies none of its weights.
#[derive(Clone)]
pub struct Model<'a> {
    header: Header<'a>,
    sensors: usize,
    plan: Plan,
    /// Stands before the first layer.
    layers: Cursor<'a>,
    probe: Window<'a>,
    expected: &'a [f32],
}

impl<'a> Model<'a> {
    /// Verifies the checksum, the limits and the place of every tensor. `file` must start at a
    /// multiple of 4 bytes; a multiple of 64 is fastest.
    pub fn load(file: &'a [u8]) -> Result<Self, Error> {
        let (header, layers) = format::open(file)?;
        let sensors = header.check()?;
        let mut cursor = layers;
        for index in 0..header.layers.len() {
            Layer::read(&mut cursor, &header, sensors, index)?;
        }
        let probe = Window {
            history: cursor.take(sensors * header.window)?,
            observed: cursor.take(sensors * header.window)?,
            time_of_day: cursor.take(header.window)?,
            day_of_week: cursor.take(header.window)?,
        };
        let expected = cursor.take(sensors * header.horizon)?;
        cursor.finish()?;
        Ok(Self { plan: Plan::new(&header, sensors), header, sensors, layers, probe, expected })
    }

    /// The shape of the model's input.
    pub fn grid(&self) -> Grid {
        let Header { window, step_seconds, zeros, .. } = self.header;
        Grid { sensors: self.sensors, window, step_seconds, zeros }
    }

    /// Steps in a forecast.
    pub fn horizon(&self) -> usize {
        self.header.horizon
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

    /// The sensors' ids, in the order of the rows of a window and a forecast.
    pub fn sensor_ids(&self) -> impl Iterator<Item = &'a str> + use<'a> {
        self.header.ids.split('\n')
    }

    /// The row of the sensor with this id.
    pub fn sensor_index(&self, id: &str) -> Option<usize> {
        self.sensor_ids().position(|known| known == id)
    }

    /// The number of values in a forecast: `[sensors, horizon]`.
    pub fn forecast_len(&self) -> usize {
        self.expected.len()
    }

    /// The fewest `f32` values of scratch memory with which one thread can forecast.
    pub fn min_scratch_len(&self) -> usize {
        self.scratch_for(1, 1)
    }

    /// The `f32` values of scratch memory with which `threads` threads are fastest.
    pub fn scratch_len(&self, threads: usize) -> usize {
        self.scratch_for(threads, TILE_ROWS)
    }

    /// One strip is set aside, to align the rest.
    fn scratch_for(&self, threads: usize, rows: usize) -> usize {
        threads.max(1).saturating_mul(self.plan.tile_len(rows)).saturating_add(self.plan.gated + LANES)
    }

    /// Writes the forecast for `window` to `out`, which holds [`Self::forecast_len`] values.
    /// The contents of `scratch` do not matter, and its size changes only the speed.
    pub fn forecast(&self, kernel: Kernel, window: &Window, scratch: &mut [f32], out: &mut [f32]) -> Result<(), Error> {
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
        let Self { header, sensors, plan, probe, .. } = self;
        Error::check_size("history", probe.history.len(), window.history.len())?;
        Error::check_size("observed", probe.observed.len(), window.observed.len())?;
        Error::check_size("time_of_day", header.window, window.time_of_day.len())?;
        Error::check_size("day_of_week", header.window, window.day_of_week.len())?;
        Error::check_size("out", self.forecast_len(), out.len())?;
        let needed = self.scratch_for(threads.count(), 1);
        if scratch.len() < needed {
            return Err(Error::Buffer { name: "scratch", needed, found: scratch.len() });
        }
        check_finite(window.history)?;
        check_finite(window.time_of_day)?;

        let slack = scratch.as_ptr().addr().wrapping_neg() % ALIGN / size_of::<f32>();
        let (gated, memory) = scratch[slack..].split_at_mut(plan.gated);
        let mut cursor = self.layers;
        out.fill(0.0);
        for index in 0..header.layers.len() {
            let layer = &Layer::read(&mut cursor, header, *sensors, index)?;
            let pass = Pass { header, sensors: *sensors, plan: *plan, kernel, layer, time_of_day: window.time_of_day };
            pass.remove_time(if index == 0 { window.history } else { out }, gated, threads, memory);
            pass.add_forecast(gated, out, threads, memory);
        }
        out.iter_mut().for_each(|sum| *sum /= header.layers.len() as f32);
        check_finite(out)
    }

    /// The synthetic window that the file holds for [`Self::self_test`].
    pub fn probe(&self) -> Window<'a> {
        self.probe
    }

    /// Forecasts the probe window, and compares with the forecast that was stored at export.
    /// int8 must match exactly; the other precisions to 0.1% of the largest value.
    pub fn self_test(&self, kernel: Kernel, scratch: &mut [f32], out: &mut [f32]) -> Result<(), Error> {
        self.forecast(kernel, &self.probe, scratch, out)?;
        let tolerance = match self.precision() {
            Precision::Int8 => 0.0,
            _ => 1e-3 * self.expected.iter().fold(0.0, |most, value| value.abs().max(most)),
        };
        let agrees = out.iter().zip(self.expected).all(|(found, expected)| (found - expected).abs() <= tolerance);
        if agrees { Ok(()) } else { Err(Error::SelfTest) }
    }
}

impl core::fmt::Debug for Model<'_> {
    fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
        f.debug_struct("Model").field("header", &self.header).finish_non_exhaustive()
    }
}

fn check_finite(values: &[f32]) -> Result<(), Error> {
    let finite = values.iter().fold(true, |all, value| all & value.is_finite());
    if finite { Ok(()) } else { Err(Error::NotFinite) }
}
