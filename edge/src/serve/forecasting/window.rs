//! A model's window, from a digest's newest rows.

use fcgaga_runtime::fill_gap;
use fcgaga_series::{Batch, Signature};

use super::digest::Digest;
use crate::serve::calendar::Calendar;

/// The readings of some columns, and the clock features. The digest has a row at least. Steps
/// before its first count as silent.
pub fn window(
    digest: &Digest,
    columns: &[usize],
    signature: &Signature,
    calendar: &Calendar,
) -> Batch {
    let rows = &digest.rows;
    let first = rows.len().saturating_sub(signature.window);
    let lacking = signature.window.saturating_sub(rows.len());
    let mut batch = Batch {
        size: 1,
        quantiles: true,
        ..Batch::default()
    };
    let mut filled = Vec::with_capacity(rows.len());
    for &column in columns {
        filled.clear();
        let mut last = digest.past(column).before;
        batch.history.extend(std::iter::repeat_n(last, lacking));
        for row in rows {
            last = fill_gap(last, row.value(column), signature.zeros);
            filled.push(last);
        }
        batch.history.extend(&filled[first..]);
        batch.observed.extend((0..lacking).map(|_| 0.0));
        for row in rows.range(first..) {
            let is_observed = signature.zeros.is_observed(row.value(column));
            batch.observed.push(is_observed.into());
        }
        for step in signature.earlier_steps(rows.len() - 1) {
            batch.earlier.push(filled[step]);
        }
    }

    let before_first = (1..=lacking as i64).rev().map(|back| {
        let seconds = rows[0].time - back * calendar.step;
        calendar.time(seconds, rows[0].offset)
    });
    let kept = rows.range(first..);
    for time in before_first.chain(kept.map(|row| calendar.time(row.time, row.offset))) {
        batch.time_of_day.push(time.time_of_day());
        batch.day_of_week.push(time.day_of_week().into());
    }
    batch
}
