//! A sensor's usual day and week, in 16 bits a value.

use bytemuck::{Pod, Zeroable};

/// The number of profiles.
pub const PROFILES: usize = 4;
/// A value of each profile: the last day or two, days of this kind, this weekday, and last week.
pub type Usual = [f32; PROFILES];

/// The weekday whose profiles serve on a holiday.
pub const SUNDAY: usize = 6;
const SATURDAY: usize = 5;

/// The share of a new value in each profile. They are half-lives of 1, 10, 8 and 0.3 visits.
const RECENT_DAY_RATE: f32 = 0.5;
const KIND_RATE: f32 = 0.067;
const WEEKDAY_RATE: f32 = 0.083;
const LAST_WEEK_RATE: f32 = 0.9;

/// The values of a sensor's profiles span this many codes after a fit, which is half of all.
const FITTED_CODES: f32 = 32_768.0;

/// Each weekday's visits to a knot, counted up to 15, with two weekdays in a byte.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Visits([u8; 4]);

impl Visits {
    fn on(self, day: usize) -> u8 {
        self.0[day / 2] >> (day % 2 * 4) & 15
    }

    fn during(self, days: core::ops::Range<usize>) -> u8 {
        days.map(|day| self.on(day)).sum()
    }

    /// Whether there was a visit on any day of the same kind: working days, or the weekend.
    fn has_kind_of(self, day: usize) -> bool {
        let days = if day < SATURDAY {
            0x000f_ffff
        } else {
            0x0ff0_0000
        };
        u32::from_le_bytes(self.0) & days != 0
    }

    fn add(&mut self, day: usize) {
        if self.on(day) < 15 {
            self.0[day / 2] += 1 << (day % 2 * 4);
        }
    }
}

/// The profiles at one time of day, as codes of a [`Scale`].
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Knot {
    recent_day: i16,
    /// Working days, and the weekend.
    kinds: [i16; 2],
    weekdays: [i16; 7],
    last_week: [i16; 7],
    visits: Visits,
}

/// A code stands for `offset + code · unit`. The scale follows the sensor's own range, so that
/// a slow mean keeps moving whatever the size of the readings.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Scale {
    offset: f32,
    unit: f32,
}

impl Scale {
    fn spanning(least: f32, most: f32) -> Self {
        Self {
            offset: least / 2.0 + most / 2.0,
            unit: (most - least) / FITTED_CODES,
        }
    }

    fn holds(self, value: f32) -> bool {
        (value - self.offset).abs() <= self.unit * f32::from(i16::MAX)
    }

    fn value(self, code: i16) -> f32 {
        self.offset + f32::from(code) * self.unit
    }

    /// The nearest code. A scale of one value has a unit of 0, and the NaN then becomes code 0.
    fn code(self, value: f32) -> i16 {
        let exact = (value - self.offset) / self.unit;
        (exact + 0.5_f32.copysign(exact)) as i16
    }

    fn blend(self, code: &mut i16, value: f32, rate: f32) {
        let old = self.value(*code);
        *code = self.code(old + (value - old) * rate);
    }
}

impl Knot {
    /// Whether a reading was ever taken in at this time of day.
    pub fn is_known(&self) -> bool {
        self.visits.0 != [0; 4]
    }

    /// Whether that has happened on this weekday.
    pub fn is_known_on(&self, day: usize) -> bool {
        self.visits.on(day) > 0
    }

    /// From 0 to 1 as the visits add up: on any day, on days of this kind, and on this weekday.
    pub fn known_shares(&self, day: usize) -> [f32; 3] {
        let visits = [0..7, kind_days(day), day..day + 1].map(|days| self.visits.during(days));
        visits.map(|visits| f32::from(visits) / (f32::from(visits) + 1.5))
    }

    /// The profiles on a weekday. One that has had no visit takes the next coarser, and at last `level`.
    pub fn read(&self, day: usize, scale: Scale, level: f32) -> Usual {
        if !self.is_known() {
            return [level; PROFILES];
        }
        let mut codes = [self.recent_day; PROFILES];
        if self.visits.has_kind_of(day) {
            codes[1..].fill(self.kinds[kind(day)]);
        }
        if self.is_known_on(day) {
            codes[2] = self.weekdays[day];
            codes[3] = self.last_week[day];
        }
        codes.map(|code| scale.value(code))
    }

    /// Takes in a value that `scale` holds. The first visits give plain means.
    pub fn learn(&mut self, day: usize, value: f32, scale: Scale) {
        self.visits.add(day);
        let rate = |least: f32, visits: u8| least.max(1.0 / f32::from(visits));
        let day_rate = rate(RECENT_DAY_RATE, self.visits.during(0..7));
        let kind_rate = rate(KIND_RATE, self.visits.during(kind_days(day)));
        let weekday_rate = rate(WEEKDAY_RATE, self.visits.on(day));
        let last_week_rate = rate(LAST_WEEK_RATE, self.visits.on(day));
        scale.blend(&mut self.recent_day, value, day_rate);
        scale.blend(&mut self.kinds[kind(day)], value, kind_rate);
        scale.blend(&mut self.weekdays[day], value, weekday_rate);
        scale.blend(&mut self.last_week[day], value, last_week_rate);
    }

    /// Takes a doubtful value into last week's profile alone.
    pub fn learn_for_a_week(&mut self, day: usize, value: f32, scale: Scale) {
        self.last_week[day] = scale.code(value);
    }

    /// The codes that have had a visit.
    fn codes_in_use(&mut self) -> impl Iterator<Item = &mut i16> {
        let visits = self.visits;
        let recent_day = self.is_known().then_some(&mut self.recent_day);
        let kinds = self.kinds.iter_mut().zip([0, SATURDAY]);
        let kinds = kinds.filter(move |&(_, day)| visits.has_kind_of(day));
        let weekdays = self.weekdays.iter_mut().zip(0..);
        let last_week = self.last_week.iter_mut().zip(0..);
        let days = weekdays.chain(last_week);
        let days = days.filter(move |&(_, day)| visits.on(day) > 0);
        let others = kinds.chain(days).map(|(code, _)| code);
        recent_day.into_iter().chain(others)
    }
}

/// The days of the same kind: working days, or the weekend.
fn kind_days(day: usize) -> core::ops::Range<usize> {
    if day < SATURDAY {
        0..SATURDAY
    } else {
        SATURDAY..7
    }
}

fn kind(day: usize) -> usize {
    usize::from(day >= SATURDAY)
}

/// Widens the scale, if it does not hold `value`.
pub(super) fn make_room(knots: &mut [Knot], scale: &mut Scale, value: f32) {
    if !scale.holds(value) {
        fit_scale(knots, scale, value);
    }
}

/// Fits the scale to the profiles and to `value`.
pub(super) fn fit_scale(knots: &mut [Knot], scale: &mut Scale, value: f32) {
    let old = *scale;
    let mut least = value;
    let mut most = value;
    for code in knots.iter_mut().flat_map(Knot::codes_in_use) {
        least = least.min(old.value(*code));
        most = most.max(old.value(*code));
    }
    *scale = Scale::spanning(least, most);
    for code in knots.iter_mut().flat_map(Knot::codes_in_use) {
        *code = scale.code(old.value(*code));
    }
}
