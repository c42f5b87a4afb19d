//! Puts rows on a regular grid of steps.

use std::collections::HashSet;
use std::path::Path;

use jiff::tz::TimeZone;

use super::{ReadOptions, Rows, check_size};
use crate::table::Clock;
use crate::time::{self, Stamp, format_step};
use crate::{Error, Problem, Table};

/// One row's place in time and in the file.
struct Placed {
    seconds: i64,
    offset: Option<i32>,
    row: usize,
    line: u64,
}

pub(super) fn arrange(rows: Rows, file: &Path, options: &ReadOptions) -> Result<Table, Error> {
    let Rows { sensors, stamps, values } = rows;
    let zone = options.timezone.as_deref().map(time::zone).transpose().map_err(|problem| problem.in_file(file))?;
    let width = sensors.len();
    let mut placed = match options.start {
        Some(start) => count_from(start, options.step, values.len() / width, zone.as_ref())
            .map_err(|problem| problem.in_file(file))?,
        None => place(&stamps, zone.as_ref(), file)?,
    };
    placed.sort_by_key(|row| row.seconds);
    let step_seconds =
        options.step.or_else(|| commonest_distance(&placed)).ok_or_else(|| Problem::NoStep.in_file(file))?;
    let (start, step) = (placed[0].seconds, u64::from(step_seconds));
    let index = |row: &Placed| (row.seconds.abs_diff(start) / step) as usize;
    if let Some(row) = off_grid(&placed, step) {
        return Err(Problem::OffGrid(format_step(step_seconds)).at(file, row.line));
    }
    let steps = index(&placed[placed.len() - 1]) + 1;
    if steps > 100_000 + 20 * placed.len()
        && let Some(at) = (1..placed.len()).max_by_key(|&at| placed[at].seconds - placed[at - 1].seconds)
    {
        let stray = &placed[if 2 * at < placed.len() { at - 1 } else { at }];
        return Err(Problem::WildTime((index(&placed[at]) - index(&placed[at - 1])) as u64).at(file, stray.line));
    }
    check_size(steps, width).map_err(|problem| problem.in_file(file))?;

    let cells = |row: &Placed| &values[row.row * width..][..width];
    let same = |a, b| cells(a).iter().zip(cells(b)).all(|(a, b): (&f32, &f32)| a.total_cmp(b).is_eq());
    if let Some([first, second]) = placed.array_windows().find(|[a, b]| a.seconds == b.seconds && !same(a, b)) {
        return Err(Problem::RepeatedTime(first.line).at(file, second.line));
    }
    placed.dedup_by_key(|row| row.seconds);
    let in_order = values.len() == steps * width && placed.len() == steps && placed.is_sorted_by_key(|row| row.row);
    let values = if in_order {
        values
    } else {
        let mut arranged = vec![f32::NAN; steps * width];
        for row in &placed {
            arranged[index(row) * width..][..width].copy_from_slice(cells(row));
        }
        arranged
    };

    let mut offsets: Vec<_> = placed.iter().filter_map(|row| Some((index(row), row.offset?))).collect();
    offsets.dedup_by_key(|&mut (_, offset)| offset);
    let clock = match (zone, &offsets[..]) {
        (Some(zone), _) => Clock::Zone(zone),
        (None, []) => Clock::Local,
        (None, [(_, 0)]) => Clock::Zone(TimeZone::UTC),
        (None, _) => Clock::Offsets(offsets),
    };
    Ok(Table { file: file.into(), sensors, start, step_seconds, clock, values, absent_steps: steps - placed.len() })
}

fn count_from(start: Stamp, step: Option<u32>, rows: usize, zone: Option<&TimeZone>) -> Result<Vec<Placed>, Problem> {
    let ([first, _], step) = (start.instants(zone)?, i64::from(step.ok_or(Problem::NoStep)?));
    Ok((0..rows).map(|row| Placed { seconds: first + row as i64 * step, offset: start.offset, row, line: 0 }).collect())
}

/// Of a clock time that `zone` passes twice, the file's order says which row is the earlier.
fn place(stamps: &[(Stamp, u64)], zone: Option<&TimeZone>, file: &Path) -> Result<Vec<Placed>, Error> {
    let instants = |&(stamp, line): &(Stamp, u64)| stamp.instants(zone).map_err(|problem| problem.at(file, line));
    let newest_first = instants(&stamps[0])? > instants(&stamps[stamps.len() - 1])?;
    let mut seen = HashSet::new();
    let mut placed: Vec<Placed> = Vec::with_capacity(stamps.len());
    for (row, entry @ &(stamp, line)) in stamps.iter().enumerate() {
        if zone.is_none() && stamp.offset.is_some() != stamps[0].0.offset.is_some() {
            return Err(Problem::MixedOffsets.at(file, line));
        }
        let [early, late] = instants(entry)?;
        let (first, second) = if newest_first { (late, early) } else { (early, late) };
        let passed = |before: &Placed| (early..=late).contains(&before.seconds) && before.seconds != second;
        let is_second = early != late && (!seen.insert(early) || placed.last().is_some_and(passed));
        placed.push(Placed { seconds: if is_second { second } else { first }, offset: stamp.offset, row, line });
    }
    Ok(placed)
}

/// The commonest distance between neighbouring times; of equally common ones, the shortest.
fn commonest_distance(placed: &[Placed]) -> Option<u32> {
    let distances = placed.array_windows().filter_map(|[a, b]| u32::try_from(b.seconds - a.seconds).ok());
    let mut distances: Vec<u32> = distances.filter(|&distance| distance > 0).collect();
    distances.sort_unstable();
    distances.chunk_by(PartialEq::eq).rev().max_by_key(|run| run.len()).map(|run| run[0])
}

/// A row that is out of step with the middle one.
fn off_grid(placed: &[Placed], step: u64) -> Option<&Placed> {
    let middle = placed[placed.len() / 2].seconds;
    let mut strays = placed.iter().filter(|row| row.seconds.abs_diff(middle) % step != 0);
    let first = strays.next()?;
    // If nearly all rows are out of step with the middle one, that is the stray.
    Some(if strays.count() >= placed.len() / 2 { &placed[placed.len() / 2] } else { first })
}
