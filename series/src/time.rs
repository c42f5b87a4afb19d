//! Times and step lengths as text.

use fcgaga_runtime::Time;
use jiff::fmt::temporal::Pieces;
use jiff::tz::{AmbiguousOffset, Offset, TimeZone};
use jiff::{SignedDuration, Span, SpanRelativeTo, Timestamp};

use crate::Problem;
use crate::error::excerpt;

/// A time as it was written.
#[derive(Clone, Copy, Debug)]
pub struct Stamp {
    /// Seconds since 1970 on the written clock.
    clock: i64,
    pub(crate) offset: Option<i32>,
}

impl Stamp {
    /// Reads ISO 8601. The seconds, the time and the offset may each be left out.
    pub(crate) fn parse(text: &str) -> Result<Self, Problem> {
        let parse = || {
            // Without a dash, eight digits would pass for a date although they may be a reading.
            let pieces = Pieces::parse(text).ok().filter(|_| text.as_bytes().get(4) == Some(&b'-'))?;
            let clock = Offset::UTC.to_timestamp(pieces.date().to_datetime(pieces.time().unwrap_or_default())).ok()?;
            Some(Self { clock: clock.as_second(), offset: pieces.to_numeric_offset().map(Offset::seconds) })
        };
        parse().ok_or_else(|| Problem::BadTime(excerpt(text)))
    }

    /// The instant that is meant, twice; or both instants where `zone` passes this clock time twice.
    pub(crate) fn instants(self, zone: Option<&TimeZone>) -> Result<[i64; 2], Problem> {
        let (None, Some(zone)) = (self.offset, zone) else {
            return Ok([self.clock - i64::from(self.offset.unwrap_or(0)); 2]);
        };
        let clock = Offset::UTC.to_datetime(timestamp(self.clock));
        let offsets = match zone.to_ambiguous_timestamp(clock).offset() {
            AmbiguousOffset::Unambiguous { offset } => [offset; 2],
            AmbiguousOffset::Fold { before, after } => [before, after],
            AmbiguousOffset::Gap { .. } => {
                let zone = zone.iana_name().unwrap_or_default().into();
                return Err(Problem::SkippedTime { time: clock.to_string(), zone });
            }
        };
        Ok(offsets.map(|offset| self.clock - i64::from(offset.seconds())))
    }
}

pub(crate) fn timestamp(seconds: i64) -> Timestamp {
    Timestamp::from_second(seconds).unwrap_or(Timestamp::MAX)
}

pub(crate) fn zone(name: &str) -> Result<TimeZone, Problem> {
    TimeZone::get(name)
        .ok()
        .filter(|zone| zone.iana_name().is_some())
        .ok_or_else(|| Problem::UnknownZone(excerpt(name)))
}

pub(crate) fn format_time(time: Time, with_offset: bool) -> String {
    let (instant, offset) = (timestamp(time.seconds), Offset::from_seconds(time.offset).unwrap_or(Offset::UTC));
    if with_offset { instant.display_with_offset(offset).to_string() } else { offset.to_datetime(instant).to_string() }
}

/// Reads `300`, `30s`, `5min`, `1h` or `1d` as seconds.
pub(crate) fn parse_step(text: &str) -> Result<u32, String> {
    let span = || text.parse::<Span>().ok()?.to_duration(SpanRelativeTo::days_are_24_hours()).ok();
    let seconds =
        text.parse().ok().or_else(|| span().filter(|span| span.subsec_nanos() == 0)?.as_secs().try_into().ok());
    seconds.filter(|&seconds| seconds > 0).ok_or_else(|| "write a step like 30s, 5min, 1h or 1d".into())
}

pub(crate) fn format_step(seconds: u32) -> String {
    format!("{:#}", SignedDuration::from_secs(seconds.into()))
}
