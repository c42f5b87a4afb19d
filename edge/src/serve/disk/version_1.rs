//! Reads a state file of version 1.
//!
//! Its first frame is a snapshot, and each later one a list of events. It has the values of some
//! closed steps, and sums for the open ones. Both become readings in a ledger.

use std::collections::BTreeMap;
use std::io::Read;

use fcgaga_runtime::Zeros;
use serde::Deserialize;

use super::frames::FrameReader;
use super::snapshot::{Saved, Setting};
use crate::serve::forecasting::digest::{Digest, Past};
use crate::serve::record::ledger::{Event, Ledger};
use crate::serve::record::reading::{Entry, Lane, Reading, Value};
use crate::serve::record::row::Row;

/// An open step was cut into this many slots at most.
const MAX_SLOTS: u64 = 4096;

#[derive(Deserialize)]
struct OldSnapshot {
    sensors: Vec<String>,
    step_seconds: u32,
    is_local: bool,
    /// The start of the open steps.
    start: Option<i64>,
    open_steps: usize,
    /// `[sensors, open steps]` cells. A cell is the bits of its sum and of its weight as `f64`, and
    /// then one bit for each slot that has a reading.
    open: Vec<u64>,
    /// The open steps for which anything had arrived, each with its stated offset.
    heard: BTreeMap<i64, Option<i32>>,
    held: Vec<OldEntry>,
    closed: Vec<Row>,
    pasts: Vec<Past>,
}

#[derive(Deserialize)]
struct OldEntry {
    sensor: usize,
    time: i64,
    offset: Option<i32>,
    reading: OldReading,
}

#[derive(Clone, Copy, Deserialize)]
enum OldReading {
    Level { value: f32, weight: u16 },
    Count(f32),
    Rate { value: f32, seconds: u16 },
}

#[derive(Deserialize)]
enum OldEvent {
    Gather(OldEntry),
    Hold(OldEntry),
    /// Forgets the held readings from the first time up to the second.
    Release(i64, i64),
    /// Closes the oldest open step.
    Close,
    /// Opens steps from this time.
    Move(i64),
}

impl From<OldReading> for Value {
    fn from(reading: OldReading) -> Self {
        match reading {
            OldReading::Level { value, weight } => Self::Level {
                value,
                weight: weight.into(),
            },
            OldReading::Count(value) => Self::Count(value),
            OldReading::Rate { value, seconds } => Self::Rate { value, seconds },
        }
    }
}

/// The state while it is converted.
struct Conversion {
    ledger: Ledger,
    held: Vec<OldEntry>,
    step_seconds: i64,
}

pub fn read(frames: &mut FrameReader<impl Read>) -> Option<Saved> {
    let mut old: OldSnapshot = frames.read()?;
    let mut conversion = Conversion {
        ledger: Ledger::default(),
        held: std::mem::take(&mut old.held),
        step_seconds: i64::from(old.step_seconds).max(1),
    };
    conversion.take_snapshot(&old);
    while let Some(events) = frames.read::<Vec<OldEvent>>() {
        for event in events {
            conversion.take_event(event);
        }
    }
    let setting = Setting {
        model: String::new(),
        sensors: old.sensors,
        step_seconds: old.step_seconds,
        is_local: old.is_local,
        zone: None,
        is_zone_known: false,
        zeros: None,
        unit: None,
    };
    let settled = Digest {
        pasts: old.pasts,
        ..Digest::default()
    };
    Some(Saved {
        setting,
        settled,
        ledger: conversion.finish(),
    })
}

impl Conversion {
    fn take_snapshot(&mut self, old: &OldSnapshot) {
        for id in &old.sensors {
            self.ledger.name(id);
        }
        for row in &old.closed {
            self.ledger.fill(row, Zeros::Real);
        }
        let Some(open_from) = old.start else {
            return;
        };
        self.ledger.apply(Event::OpenFrom(open_from));
        let cell_len = 2 + self.slots().div_ceil(64) as usize;
        let open_steps = old.open_steps.max(1);
        for (index, cell) in old.open.chunks_exact(cell_len).enumerate() {
            let start = open_from + (index % open_steps) as i64 * self.step_seconds;
            for reading in self.readings_of(cell) {
                self.ledger.apply(Event::Store {
                    start,
                    offset: old.heard.get(&start).copied().flatten(),
                    column: index / open_steps,
                    reading,
                });
            }
        }
    }

    fn slots(&self) -> u64 {
        MAX_SLOTS.min(self.step_seconds as u64)
    }

    /// One reading for each slot that had one, so that a repeat is still known. Together they give
    /// the cell's sum and weight.
    fn readings_of(&self, cell: &[u64]) -> Vec<Reading> {
        let sum = f64::from_bits(cell[0]);
        let weight = f64::from_bits(cell[1]);
        let is_taken = |slot: &u64| cell[2 + (slot / 64) as usize] >> (slot % 64) & 1 == 1;
        let taken: Vec<u64> = (0..self.slots()).filter(is_taken).collect();
        let mut readings = Vec::new();
        for (index, slot) in taken.iter().enumerate() {
            let value = if weight > 0.0 {
                Value::Level {
                    value: (sum / weight) as f32,
                    weight: (weight / taken.len() as f64) as f32,
                }
            } else {
                Value::Count(if index == 0 { sum as f32 } else { 0.0 })
            };
            readings.push(Reading {
                second: (slot * self.step_seconds as u64).div_ceil(self.slots()) as u32,
                lane: Lane::default(),
                value,
            });
        }
        readings
    }

    fn take_event(&mut self, event: OldEvent) {
        let open_from = self.ledger.open_from().unwrap_or(0);
        match event {
            OldEvent::Gather(entry) => self.gather(&entry, open_from),
            OldEvent::Hold(entry) => self.held.push(entry),
            OldEvent::Release(from, to) => {
                self.held.retain(|entry| !(from..to).contains(&entry.time));
            }
            OldEvent::Close => {
                let next = open_from + self.step_seconds;
                self.ledger.apply(Event::OpenFrom(next));
            }
            OldEvent::Move(start) => {
                self.ledger.remove_from(start);
                self.ledger.apply(Event::OpenFrom(start));
            }
        }
    }

    fn gather(&mut self, entry: &OldEntry, open_from: i64) {
        let second = (entry.time - open_from).rem_euclid(self.step_seconds);
        let start = entry.time - second;
        let reading = Reading {
            second: second as u32,
            lane: Lane::default(),
            value: entry.reading.into(),
        };
        // A missing reading was logged even where the sensor had a measurement for its time.
        let step = self.ledger.steps().get(&start);
        let has_rival = step.is_some_and(|step| step.rival(entry.sensor, reading).is_some());
        if has_rival && reading.value.is_missing(Zeros::Missing) {
            return;
        }
        self.ledger.apply(Event::Store {
            start,
            offset: entry.offset,
            column: entry.sensor,
            reading,
        });
    }

    fn finish(mut self) -> Ledger {
        for old in self.held {
            let Some(id) = self.ledger.ids().get(old.sensor) else {
                continue;
            };
            let entry = Entry {
                sensor: id.clone(),
                lane: Lane::default(),
                time: old.time,
                offset: old.offset,
                value: old.reading.into(),
            };
            self.ledger.apply(Event::Hold(entry));
        }
        self.ledger
    }
}
