//! Clock features. Training, scoring and live forecasts all compute them here.

const DAY: i64 = 86_400;

/// An instant, and the offset of the local clock at that instant.
///
/// Where the zone is unknown, give the local clock as `seconds` and an offset of 0.
///
/// ```
/// // 18:00 on Thursday 1 March 2012 in Los Angeles.
/// let time = fcgaga_runtime::Time { seconds: 1_330_653_600, offset: -8 * 3600 };
/// assert_eq!((time.time_of_day(), time.day_of_week()), (0.75, 3));
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Time {
    /// Seconds since 1970-01-01T00:00:00 UTC.
    pub seconds: i64,
    /// Seconds by which the local clock is ahead of UTC.
    pub offset: i32,
}

impl Time {
    fn local(self) -> i64 {
        self.seconds.saturating_add(self.offset.into())
    }

    /// The local time as a fraction of the day.
    pub fn time_of_day(self) -> f32 {
        self.local().rem_euclid(DAY) as f32 / DAY as f32
    }

    /// The local weekday; 0 is Monday.
    pub fn day_of_week(self) -> u8 {
        // Day 0 was a Thursday.
        (self.local().div_euclid(DAY) + 3).rem_euclid(7) as u8
    }
}
