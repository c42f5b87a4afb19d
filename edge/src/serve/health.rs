//! What can be wrong with the service, and the words for it.

use fcgaga_series::{Signature, format_step};

use super::calendar::{self, Calendar};
use super::forecasting::outlook::{Census, Latest};
use super::forecasting::scores::Score;
use super::timing::timekeeper::Suspect;

const HOUR: i64 = 3600;
const DAY: i64 = 24 * HOUR;
/// Steps that must have been scored before the model, or its intervals, are judged.
const STEPS_TO_JUDGE_MODEL: usize = 12;
const STEPS_TO_JUDGE_INTERVALS: usize = 24;
/// The end of the holidays is announced this long before.
const HOLIDAY_NOTICE_DAYS: i64 = 30;
/// Most sensors that a message names.
const NAMED_SENSORS: usize = 10;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Severity {
    /// The service is not doing its job. `/healthz` answers 503.
    Problem,
    /// It needs attention, but forecasts go on.
    Warning,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Finding {
    pub severity: Severity,
    /// What was checked. It is a label of the metrics.
    pub check: &'static str,
    pub text: String,
}

impl Finding {
    pub fn problem(check: &'static str, text: impl Into<String>) -> Self {
        Self {
            severity: Severity::Problem,
            check,
            text: text.into(),
        }
    }

    pub fn warning(check: &'static str, text: impl Into<String>) -> Self {
        Self {
            severity: Severity::Warning,
            check,
            text: text.into(),
        }
    }
}

/// Seconds as text, such as `7m` or `3 days`.
pub fn span(seconds: i64) -> String {
    let seconds = seconds.abs();
    match seconds {
        ..120 => format_step(seconds as u32),
        _ if seconds < 2 * DAY => format_step((seconds + 30) as u32 / 60 * 60),
        _ => format!("{} days", seconds / DAY),
    }
}

/// More than half of the sensors out of order are a problem, and more than a fifth a warning.
pub fn sensors(latest: &Latest) -> Option<Finding> {
    latest.rows.last()?;
    let Census { all, silent, stuck } = latest.census;
    if silent == all {
        let text = "the feed is dead: no sensor measured the last step";
        return Some(Finding::problem("sensors", text));
    }
    let stale = silent + stuck;
    if 5 * stale <= all {
        return None;
    }
    let state = if stuck == 0 {
        "silent"
    } else {
        "silent or stuck"
    };
    let percent = 100.0 * stale as f64 / all as f64;
    let text = format!(
        "{stale} of {all} sensors ({percent:.1}%) are {state}; check their gateways and the rejects"
    );
    Some(if 2 * stale > all {
        Finding::problem("sensors", text)
    } else {
        Finding::warning("sensors", text)
    })
}

/// Whether the starter runs alone, and has not been scored for a whole day. It needs that long to
/// learn the sensors' usual day.
fn is_warming_up(latest: &Latest) -> bool {
    latest.modelled == 0 && latest.scores.iter().any(|score| !score.is_whole_day)
}

/// Warns if the last reading is the better forecast for the farthest step, or over all lead times.
pub fn accuracy(latest: &Latest, signature: &Signature) -> Option<Finding> {
    let scores = &latest.scores;
    let farthest = scores.last()?;
    if farthest.steps < STEPS_TO_JUDGE_MODEL || is_warming_up(latest) {
        return None;
    }
    let excess = |score: &Score| score.mae - score.last_reading_mae;
    let loses = excess(farthest) > 0.0 || scores.iter().map(excess).sum::<f64>() > 0.0;
    let worst = scores
        .iter()
        .max_by(|a, b| excess(a).total_cmp(&excess(b)))?;
    loses.then(|| {
        let text = format!(
            "the model loses to the last reading: {} ahead, its MAE is {:.2} against {:.2}; \
             check the time zone and the unit, or retrain",
            signature.lead_time(worst.ahead),
            worst.mae,
            worst.last_reading_mae
        );
        Finding::warning("accuracy", text)
    })
}

/// Warns if the 80% intervals hold far less, or far more. Part of a day gets more leeway.
pub fn intervals(latest: &Latest) -> Option<Finding> {
    let scores = &latest.scores;
    let farthest = scores.last()?;
    if farthest.steps < STEPS_TO_JUDGE_INTERVALS || is_warming_up(latest) {
        return None;
    }
    let coverage = scores.iter().map(|score| score.coverage).sum::<f64>() / scores.len() as f64;
    let fair = if farthest.is_whole_day {
        0.7..=0.95
    } else {
        0.6..=1.0
    };
    (!coverage.is_nan() && !fair.contains(&coverage)).then(|| {
        let percent = 100.0 * coverage;
        let text = format!(
            "the 80% intervals do not hold: they cover {percent:.0}% of the readings; retrain the model"
        );
        Finding::warning("intervals", text)
    })
}

pub fn clocks(suspect: Suspect) -> Finding {
    let text = match suspect {
        Suspect::FeedAhead(lead) => format!(
            "the feed's clock is suspected: its stamps jumped {} ahead of this box, and its readings are \
             set aside; check the gateway's clock and time zone, or restart if the gateway is right",
            span(lead)
        ),
        Suspect::BoxBehind(lead) => format!(
            "this box's clock is suspected: it is {} behind most sensors, whose time is followed; \
             check the clocks and the time zone",
            span(lead)
        ),
        Suspect::BoxAhead(lag) => format!(
            "this box's clock is suspected: it jumped, and is {} ahead of most sensors; set it right",
            span(lag)
        ),
        Suspect::Either(lag) => format!(
            "most stamps are {} behind this box's clock: the feed is old, the time zone is wrong, or \
             this box's clock is ahead",
            span(lag)
        ),
    };
    Finding::warning("clock", text)
}

pub fn set_aside(count: usize) -> Finding {
    let text = format!(
        "{count} readings were set aside, since no other clock confirmed their time; the sender's clock \
         is suspected, and set-aside.csv in the state folder has them"
    );
    Finding::warning("set_aside", text)
}

/// For a service that has no word on its zone.
pub fn unknown_zone(calendar: &Calendar) -> Finding {
    let text = format!(
        "the time zone is unknown, so {} stands in; if the sensors are elsewhere, the model reads the \
         wrong time of day: pass --timezone",
        calendar.zone_name().unwrap_or("UTC")
    );
    Finding::warning("time_zone", text)
}

/// Warns if the model was trained in a zone whose clock shows another time at `utc_seconds`.
pub fn other_zone(signature: &Signature, calendar: &Calendar, utc_seconds: i64) -> Option<Finding> {
    let trained_in = signature.time_zone.as_deref()?;
    let in_use = calendar.zone_name().filter(|&name| name != trained_in)?;
    let model_calendar = Calendar::new(calendar::zone(trained_in).ok(), signature.step_seconds, 0);
    (model_calendar.offset_at(utc_seconds) != calendar.offset_at(utc_seconds)).then(|| {
        let text = format!(
            "the time zone is doubtful: the settings name {in_use}, and the model was trained in {trained_in}"
        );
        Finding::warning("time_zone", text)
    })
}

/// Warns of a steady delay that looks like a clock in another zone.
pub fn delay_of_hours(delay: i64, step_seconds: i64) -> Option<Finding> {
    (delay >= (HOUR - 600).max(2 * step_seconds)).then(|| {
        let text = format!(
            "the time zone is doubtful: the feed seems {} late; check the zone of its stamps",
            span(delay)
        );
        Finding::warning("delay", text)
    })
}

/// Warns if the last of the `holidays` is near or past. `today` is days since 1970.
pub fn holidays(holidays: &[i32], today: i64) -> Option<Finding> {
    let last = i64::from(*holidays.last()?);
    (last - today < HOLIDAY_NOTICE_DAYS).then(|| {
        let instant = jiff::Timestamp::from_second(last * DAY).unwrap_or_default();
        let text = format!(
            "the list of holidays runs out: its last date is {}; pass a longer one with --holidays",
            instant.strftime("%Y-%m-%d")
        );
        Finding::warning("holidays", text)
    })
}

pub fn unused_holidays() -> Finding {
    let text = "the holidays are not used, since this model has no memory; train a new one";
    Finding::warning("holidays", text)
}

pub fn unseen_time(latest: &Latest) -> Option<Finding> {
    let time = latest.unseen_time.as_ref()?;
    let text = format!(
        "the forecast for {time} is a guess: most sensors have never had a reading at that time of day"
    );
    Some(Finding::warning("time_of_day", text))
}

/// The first few ids and the number of the others, if there are any.
pub fn some_of(ids: &[String]) -> Option<String> {
    let named = ids.iter().take(NAMED_SENSORS).map(|id| format!("{id:?}"));
    let mut list = named.reduce(|list, id| format!("{list}, {id}"))?;
    if ids.len() > NAMED_SENSORS {
        list += &format!(" and {} more", ids.len() - NAMED_SENSORS);
    }
    Some(list)
}

pub fn new_sensors(ids: &[String], latest: &Latest) -> Option<Finding> {
    let list = some_of(ids)?;
    let meanwhile = match &latest.starter_problem {
        None => "and the starter forecasts them".into(),
        Some(cause) => format!("but not forecast ({cause})"),
    };
    let text = format!(
        "the model lacks the new detectors {list}; they are archived, {meanwhile} until a model is trained on the archive"
    );
    Some(Finding::warning("new_sensors", text))
}

pub fn no_room_to_join(limit: usize) -> Finding {
    let text = format!(
        "new ids are turned away, at the limit of {limit}; raise `new_sensors` under [readings], or keep \
         wrong ids out with `new_sensor_pattern`"
    );
    Finding::warning("sensor_limit", text)
}

/// For a ledger that has room for only `seconds` of readings.
pub fn short_of_room(seconds: i64) -> Finding {
    let text = format!(
        "readings can be only {} late, for lack of room; raise `recent_bytes` under [storage]",
        span(seconds)
    );
    Finding::warning("lateness", text)
}

/// Warns of routes without travel times. With the starter, a mistyped id shows only in this way.
pub fn routes(latest: &Latest) -> Option<Finding> {
    let forecast = latest.forecast.as_ref().ok()?;
    let all = &forecast.routes;
    let mut waiting = all.iter().filter(|route| route.trips.is_empty());
    let first = waiting.next()?;
    let ids = &forecast.signature.sensors;
    let sensor = first.dead.iter().find(|id| !ids.contains(id))?;
    let text = format!(
        "{} of {} routes have no travel time, such as {:?}, whose sensor {sensor:?} has not joined; \
         check its id and its gateway",
        1 + waiting.count(),
        all.len(),
        first.name
    );
    Some(Finding::warning("routes", text))
}
