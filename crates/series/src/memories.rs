//! A model's memory at any origin of a table.
//!
//! The memory at an origin follows from the readings up to it, and from nothing else. To reach any
//! origin quickly, a copy is kept every so many steps, and the steps after a copy are taken in again.
//! The factors on the intervals also depend on forecasts, so they are worked out once, and logged.

use std::sync::{Mutex, MutexGuard};

use fcgaga_runtime::{Memory, Time, Zeros};

use crate::error::Error;
use crate::signature::Signature;
use crate::table::Table;

/// The copies take twice as many bytes as the table, within these bounds.
const LEAST_ROOM: usize = 64 << 20;
const MOST_ROOM: usize = 384 << 20;
/// Copies lie this many steps apart at least.
const LEAST_SPACING: usize = 8;

type Owned = Memory<Vec<u32>>;
/// Gives the forecast from an origin with a memory, if one can be made.
pub(crate) type Forecaster<'a> = dyn FnMut(usize, &Owned) -> Result<Option<Vec<f32>>, Error> + 'a;

#[derive(Debug)]
pub(crate) struct Memories {
    /// Built from the table's first row.
    from_nothing: Mutex<Track>,
    /// Goes on from the model's stored memory, for the origins from `first_stored` on.
    from_stored: Option<Mutex<Track>>,
    first_stored: usize,
}

/// A memory on its way through the table.
#[derive(Clone, Debug)]
struct Cursor {
    memory: Owned,
    /// The first step that it has not taken in.
    next: usize,
}

/// The memories that follow from one start.
#[derive(Debug)]
struct Track {
    holidays: Vec<i32>,
    zeros: Zeros,
    /// The start, and then a copy after every `spacing` steps, as far as any has been needed.
    copies: Vec<Cursor>,
    spacing: usize,
    /// Where the last call ended, since origins mostly come in order.
    latest: Option<Cursor>,
    /// The one memory that notes forecasts.
    follower: Cursor,
    /// `[steps, sensors]`: its factors after each step from the start.
    factors: Vec<f32>,
}

impl Memories {
    pub fn new(table: &Table, signature: &Signature) -> Self {
        let stored = signature.stored_memory();
        let empty = Memory::new(stored.shape(), vec![0; stored.shape().memory_len()]);
        let empty = empty.expect("the stored memory has that shape");
        let track =
            |memory, next| Mutex::new(Track::new(Cursor { memory, next }, table, signature));
        let mut memories = Self {
            from_nothing: track(empty, 0),
            from_stored: None,
            first_stored: 0,
        };
        if let Some(time) = stored.time() {
            let is_later = |&step: &usize| is_later(table, step, time);
            let next = (0..table.steps()).find(is_later).unwrap_or(table.steps());
            let ends_on_a_step = next > 0 && table.time(next - 1) == time;
            memories.first_stored = next - usize::from(ends_on_a_step);
            memories.from_stored = Some(track(Owned::clone(&stored), next));
        }
        memories
    }

    pub fn goes_on_from_stored(&self, origin: usize) -> bool {
        self.from_stored.is_some() && origin >= self.first_stored
    }

    /// The memory at `origin`. It has the factors that [`Self::follow`] has logged, if any.
    pub fn at(&self, table: &Table, origin: usize) -> Owned {
        self.track(origin).at(table, origin)
    }

    /// Logs the factors up to each of `origins`.
    pub fn follow(
        &self,
        table: &Table,
        origins: &[usize],
        forecast: &mut Forecaster,
    ) -> Result<(), Error> {
        for &origin in origins {
            self.track(origin).follow(table, origin, forecast)?;
        }
        Ok(())
    }

    /// The memory at `origin`, whole: with its factors and the forecast that it is checking.
    pub fn with_feedback(
        &self,
        table: &Table,
        origin: usize,
        forecast: &mut Forecaster,
    ) -> Result<Owned, Error> {
        let mut track = self.track(origin);
        if track.follower.next > origin + 1 {
            track.follower = track.copies[0].clone();
            track.factors.clear();
        }
        track.follow(table, origin, forecast)?;
        Ok(track.follower.memory.clone())
    }

    fn track(&self, origin: usize) -> MutexGuard<'_, Track> {
        let track = match &self.from_stored {
            Some(track) if origin >= self.first_stored => track,
            _ => &self.from_nothing,
        };
        track.lock().expect("no thread has panicked")
    }
}

/// Whether a step comes after `time`. Where the table is read in another zone than the memory was,
/// it must do so on both clocks.
fn is_later(table: &Table, step: usize, time: Time) -> bool {
    let local = |time: Time| time.seconds + i64::from(time.offset);
    let has_one_zone = table.clock.offset_at(time.seconds) == time.offset;
    let own = table.time(step);
    own.seconds > time.seconds && (has_one_zone || local(own) > local(time))
}

impl Track {
    fn new(start: Cursor, table: &Table, signature: &Signature) -> Self {
        let room = (2 * size_of_val(&table.values[..])).clamp(LEAST_ROOM, MOST_ROOM);
        let copies = room / (start.memory.shape().memory_len() * size_of::<u32>());
        Self {
            holidays: signature.holidays.clone(),
            zeros: signature.zeros,
            spacing: table.steps().div_ceil(copies.max(1)).max(LEAST_SPACING),
            latest: None,
            follower: start.clone(),
            factors: Vec::new(),
            copies: vec![start],
        }
    }

    fn at(&mut self, table: &Table, origin: usize) -> Owned {
        let taken = origin + 1 - self.copies[0].next;
        let nearest = (taken / self.spacing).min(self.copies.len() - 1);
        let on_the_way = self.copies[nearest].next..=origin + 1;
        let latest = self
            .latest
            .take()
            .filter(|latest| on_the_way.contains(&latest.next));
        let mut cursor = latest.unwrap_or_else(|| self.copies[nearest].clone());
        while cursor.next <= origin {
            cursor.advance(table, self.zeros, &self.holidays);
            if cursor.next == self.copies[self.copies.len() - 1].next + self.spacing {
                self.copies.push(cursor.clone());
            }
        }
        let mut memory = cursor.memory.clone();
        self.latest = Some(cursor);
        let mut logged = self.factors.chunks(table.sensors().len());
        if let Some(factors) = taken.checked_sub(1).and_then(|row| logged.nth(row)) {
            memory.set_factors(factors);
        }
        memory
    }

    fn follow(
        &mut self,
        table: &Table,
        origin: usize,
        forecast: &mut Forecaster,
    ) -> Result<(), Error> {
        while self.follower.next <= origin {
            let step = self.follower.next;
            self.follower.advance(table, self.zeros, &self.holidays);
            let memory = &mut self.follower.memory;
            self.factors.extend(memory.factors());
            if memory.wants_forecast()
                && let Some(forecast) = forecast(step, memory)?
            {
                memory
                    .note_forecast(&forecast)
                    .expect("the forecast has three bands");
            }
        }
        Ok(())
    }
}

impl Cursor {
    fn advance(&mut self, table: &Table, zeros: Zeros, holidays: &[i32]) {
        let time = table.time(self.next);
        let row = table.row(self.next);
        let taken = if zeros == self.memory.shape().zeros {
            self.memory.update(time, row, holidays)
        } else {
            // `--zeros` has overruled the model.
            let observed = |&reading: &f32| {
                if zeros.is_observed(reading) {
                    reading
                } else {
                    f32::NAN
                }
            };
            self.memory
                .update(time, &Vec::from_iter(row.iter().map(observed)), holidays)
        };
        taken.expect("steps come in order, with a reading for each sensor");
        self.next += 1;
    }
}
