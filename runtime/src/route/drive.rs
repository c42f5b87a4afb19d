//! Drives along a route, at the speeds of a forecast.

use super::spread::{Bands, Spread};
use super::trip::Trip;
use crate::chance::QUANTILES;
use crate::error::Error;

/// A slower forecast is taken as this, so that every trip ends. It is in mph or km/h.
const CRAWL: f32 = 1.0;
const HOUR: f32 = 3600.0;

/// A piece of road whose speed one sensor measures.
#[derive(Clone, Copy, Debug, PartialEq)]
#[repr(C)]
pub struct Piece {
    /// The sensor's row in the forecast.
    pub sensor: usize,
    /// Miles for mph, kilometres for km/h, and metres for m/s.
    pub length: f32,
}

/// A forecast of speeds, from which trips are worked out.
///
/// ```
/// use fcgaga_runtime::{Piece, SpeedForecast};
///
/// // Two sensors and two steps of five minutes. The second sensor slows down.
/// let forecast = SpeedForecast::new(&[60.0, 60.0, 60.0, 30.0], 2, 2, 300)?;
/// let route = [Piece { sensor: 0, length: 6.0 }, Piece { sensor: 1, length: 1.0 }];
/// // The driver reaches it after six minutes, in the second step.
/// assert_eq!(forecast.trip(&route, 0)?.minutes(), 8.0);
/// # Ok::<(), fcgaga_runtime::Error>(())
/// ```
#[derive(Clone, Copy, Debug)]
pub struct SpeedForecast<'a> {
    values: &'a [f32],
    bands: usize,
    horizon: usize,
    step_seconds: f32,
    /// The seconds that a length of 1 takes at a speed of 1.
    seconds_per_length: f32,
    crawl: f32,
}

impl<'a> SpeedForecast<'a> {
    /// `values` is a forecast in mph or km/h: `[sensors, bands, horizon]`.
    pub fn new(
        values: &'a [f32],
        sensors: usize,
        horizon: usize,
        step_seconds: u32,
    ) -> Result<Self, Error> {
        let band_len = sensors.saturating_mul(horizon);
        if band_len == 0 || step_seconds == 0 {
            return Err(Error::Grid);
        }
        let bands = match values.len() / band_len {
            known @ (1 | 3) => known,
            _ => QUANTILES.len(),
        };
        Error::check_size("values", band_len.saturating_mul(bands), values.len())?;
        Ok(Self {
            values,
            bands,
            horizon,
            step_seconds: step_seconds as f32,
            seconds_per_length: HOUR,
            crawl: CRAWL,
        })
    }

    /// The same values as metres a second. Lengths are then metres.
    pub fn in_metres_per_second(self) -> Self {
        Self {
            seconds_per_length: 1.0,
            crawl: CRAWL * 1000.0 / HOUR,
            ..self
        }
    }

    /// The trip that leaves at the start of a step ahead, counted from 0.
    ///
    /// The driver crosses each piece at the speed of the step in which they enter it. The last
    /// step holds on past the horizon.
    pub fn trip(&self, route: &[Piece], departure: usize) -> Result<Trip, Error> {
        if route.is_empty() || departure >= self.horizon {
            return Err(Error::Route);
        }
        let lead_seconds = (departure + 1) as f32 * self.step_seconds;
        let mut spread = Spread::new(self.bands, lead_seconds);
        for piece in route {
            let steps_driven = (spread.seconds() / self.step_seconds) as usize;
            let step = departure.saturating_add(steps_driven).min(self.horizon - 1);
            spread.add(piece.sensor, &self.crossing(piece, step)?);
        }
        Trip::from_seconds(spread.seconds(), &spread.quantiles())
    }

    /// The seconds to cross `piece`, for each band.
    fn crossing(&self, piece: &Piece, step: usize) -> Result<Bands, Error> {
        if !piece.length.is_finite() || piece.length <= 0.0 {
            return Err(Error::Route);
        }
        let mut rows = self.values.chunks_exact(self.bands * self.horizon);
        let row = rows.nth(piece.sensor).ok_or(Error::UnknownSensor)?;
        let seconds = |band: usize| {
            let speed = row[opposite(band) * self.horizon + step];
            if !speed.is_finite() {
                return Err(Error::NotFinite);
            }
            Ok(piece.length * self.seconds_per_length / speed.max(self.crawl))
        };
        (0..self.bands).map(seconds).collect()
    }
}

/// The other band of a pair: the lower bound of the time is from the upper bound of the speed.
fn opposite(band: usize) -> usize {
    match band {
        0 => 0,
        _ if band.is_multiple_of(2) => band - 1,
        _ => band + 1,
    }
}
