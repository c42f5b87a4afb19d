//! A sensor's profiles at any time.

use super::place::Place;
use crate::memory::{PROFILES, Usual, Week};

/// Reads a sensor's profiles between their knots. Places that follow each other share knots, so the
/// last two are kept.
pub(super) struct Profiles<'a> {
    /// Without a memory there is none, and the profiles are 0.
    week: Option<Week<'a>>,
    /// What is added to them.
    stand_in: f32,
    before: ReadKnot,
    after: ReadKnot,
}

#[derive(Clone, Copy)]
struct ReadKnot {
    knot: Option<u32>,
    values: Usual,
}

impl<'a> Profiles<'a> {
    pub fn new(week: Option<Week<'a>>, stand_in: f32) -> Self {
        let unread = ReadKnot {
            knot: None,
            values: [0.0; PROFILES],
        };
        Self {
            week,
            stand_in,
            before: unread,
            after: unread,
        }
    }

    #[inline(always)]
    pub fn at(&mut self, place: Place) -> Usual {
        if self.before.knot != Some(place.before) || self.after.knot != Some(place.after) {
            self.before = if self.after.knot == Some(place.before) {
                self.after
            } else {
                self.read(place.before)
            };
            self.after = self.read(place.after);
        }
        let before = self.before.values;
        let after = self.after.values;
        core::array::from_fn(|at| before[at] + (after[at] - before[at]) * place.share)
    }

    fn read(&self, knot: u32) -> ReadKnot {
        let values = self
            .week
            .as_ref()
            .map_or([0.0; PROFILES], |week| week.at(knot));
        ReadKnot {
            knot: Some(knot),
            values: values.map(|value| value + self.stand_in),
        }
    }
}
