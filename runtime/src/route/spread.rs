//! The quantiles of a sum of crossing times whose errors go together in part.
//!
//! Added up band by band, the quantiles are those of a route whose pieces all err alike. A real
//! route has the same mean and a smaller spread, so each sum is drawn towards the mean, by the
//! ratio of the two standard deviations. The constants were chosen on the validation splits of
//! METR-LA and PEMS-BAY, for routes of 1 to 42 pieces.

use crate::chance::QUANTILES;

/// The correlation of the errors of two pieces, however far apart they are.
const SHARED: f32 = 0.12;
/// The rest of the correlation falls to 1/e over this many seconds of driving, for a departure
/// [`FULL_LEAD_SECONDS`] or more after the origin.
const FULL_REACH_SECONDS: f32 = 70.0;
const FULL_LEAD_SECONDS: f32 = 3600.0;
/// Before that an unforeseen jam has spread less far: the reach grows with this power of the lead.
const REACH_POWER: f32 = 0.3;
/// The weight of each bound in the mean. The forecast has the rest (Swanson's rule).
const BOUND_WEIGHT: f32 = 0.3;

/// A value for each of the first [`QUANTILES`].
pub(super) type Bands = heapless::Vec<f32, { QUANTILES.len() }>;

/// The pieces that have been crossed. A piece's width is that of the interval of its time.
pub(super) struct Spread {
    sums: Bands,
    reach_seconds: f32,
    previous: Option<Previous>,
    /// The widths so far, each faded by its distance from the last piece.
    faded_widths: f32,
    /// The sum, over all pairs of pieces, of their widths' product faded by their distance.
    near_variance: f32,
}

#[derive(Clone, Copy)]
struct Previous {
    sensor: usize,
    seconds: f32,
}

impl Spread {
    /// For a departure `lead_seconds` after the origin.
    pub fn new(bands: usize, lead_seconds: f32) -> Self {
        let share_of_lead = (lead_seconds / FULL_LEAD_SECONDS).min(1.0);
        Self {
            sums: (0..bands).map(|_| 0.0).collect(),
            reach_seconds: FULL_REACH_SECONDS * libm::powf(share_of_lead, REACH_POWER),
            previous: None,
            faded_widths: 0.0,
            near_variance: 0.0,
        }
    }

    /// The time so far, at the forecast speeds.
    pub fn seconds(&self) -> f32 {
        self.sums[0]
    }

    /// Adds the next piece, with its seconds for each band.
    pub fn add(&mut self, sensor: usize, crossing: &[f32]) {
        for (sum, seconds) in self.sums.iter_mut().zip(crossing) {
            *sum += seconds;
        }
        let &[seconds, lower, upper, ..] = crossing else {
            return;
        };
        if let Some(previous) = self.previous.filter(|previous| previous.sensor != sensor) {
            let between_middles = (previous.seconds + seconds) / 2.0;
            self.faded_widths *= libm::expf(-between_middles / self.reach_seconds);
        }
        let width = upper - lower;
        self.near_variance += width * (width + 2.0 * self.faded_widths);
        self.faded_widths += width;
        self.previous = Some(Previous { sensor, seconds });
    }

    /// The seconds of the whole route, for each band.
    pub fn quantiles(&self) -> Bands {
        let [seconds, lower, upper, ..] = self.sums[..] else {
            return self.sums.clone();
        };
        let mean = seconds + BOUND_WEIGHT * ((lower - seconds) + (upper - seconds));
        let ratio = self.ratio(upper - lower);
        let drawn_in = |sum: &f32| mean + ratio * (sum - mean);
        self.sums.iter().map(drawn_in).collect()
    }

    /// The route's standard deviation, as a share of that where all pieces err alike.
    fn ratio(&self, total_width: f32) -> f32 {
        // Without any width this is 0 / 0, which `min` turns into 1.
        let near = (self.near_variance / (total_width * total_width)).min(1.0);
        libm::sqrtf(SHARED + (1.0 - SHARED) * near.max(0.0))
    }
}
