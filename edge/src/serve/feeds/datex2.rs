//! A DATEX II snapshot as a message, by the parser that also reads such files.

use std::collections::HashSet;
use std::fs::File;
use std::io::Read;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use fcgaga_reader::datex2::{self, Feed, Reading};
use fcgaga_series::Stamp;

use super::message::{Measurement, Message, Sent};
use crate::serve::config::Measure;
use crate::serve::joining::Joining;
use crate::serve::record::reading::{Lane, Value};

/// Most values of wanted sites in one snapshot.
const MAX_READINGS: usize = 250_000;

/// The lanes of one site at one time.
struct Site {
    id: String,
    time: Stamp,
    sum: f64,
    weighted_sum: f64,
    /// There is none if any lane lacks one.
    weight: Option<f64>,
    lanes: f64,
}

impl Site {
    fn new(reading: &Reading) -> Self {
        Self {
            id: reading.site.into(),
            time: reading.time,
            sum: 0.0,
            weighted_sum: 0.0,
            weight: Some(0.0),
            lanes: 0.0,
        }
    }

    fn add(&mut self, reading: &Reading) {
        let weight = reading.weight.map(f64::from);
        self.sum += f64::from(reading.value);
        self.weighted_sum += f64::from(reading.value) * weight.unwrap_or(0.0);
        self.weight = self.weight.zip(weight).map(|(sum, more)| sum + more);
        self.lanes += 1.0;
    }

    /// Flows add up over the lanes. They are vehicles an hour, so over time they are averaged, like the others.
    fn into_sent(self, measure: Measure, scale: f32) -> Sent {
        let value = match (measure, self.weight) {
            (Measure::Flow, _) => self.sum,
            (_, Some(weight)) if weight > 0.0 => self.weighted_sum / weight,
            _ => self.sum / self.lanes,
        };
        Sent {
            line: 1,
            sensor: self.id,
            lane: Lane::default(),
            time: Some(self.time),
            value: Measurement::Known(Value::Level {
                value: value as f32 * scale,
                weight: 1.0,
            }),
        }
    }
}

/// What is taken from a snapshot.
pub struct Wanted<'a> {
    /// The sensors that the service has.
    pub sites: HashSet<&'a str>,
    /// The terms for other sites. A national snapshot has thousands, so those that cannot join are
    /// passed over, and are no rejects.
    pub joining: &'a Joining,
    /// How many more can join.
    pub room: usize,
    pub measure: Measure,
    pub scale: f32,
}

impl Wanted<'_> {
    fn has(&self, site: &str) -> bool {
        self.sites.contains(site) || self.joining.allows(site)
    }

    /// Removes the unknown sites, unless they are meant for this box.
    fn remove_foreign(&self, sites: &mut Vec<Site>) {
        let ids = sites.iter().map(|site| site.id.as_str());
        let unknown: HashSet<&str> = ids.filter(|id| !self.sites.contains(id)).collect();
        if !self.joining.takes_table(unknown.len(), self.room) {
            sites.retain(|site| self.sites.contains(site.id.as_str()));
        }
    }
}

/// A snapshot's readings.
pub struct Snapshot {
    pub message: Message,
    /// Whether lanes and vehicle classes had to be told apart without a site table.
    pub is_guessed: bool,
}

pub struct DatexReader {
    feed: Feed,
}

impl DatexReader {
    pub fn new(site_table: Option<&Path>) -> Result<Self> {
        let mut feed = Feed::default();
        if let Some(path) = site_table {
            let file =
                File::open(path).with_context(|| format!("cannot read {}", path.display()))?;
            let summary = feed.read(file, path, |_| {})?;
            ensure!(
                summary.described_sites > 0,
                "{}: it describes no sites; `sites_file` must be a measurement site table",
                path.display()
            );
        }
        Ok(Self { feed })
    }

    /// Gives nothing unless the whole snapshot can be read.
    pub fn read(&mut self, source: impl Read, wanted: &Wanted) -> Result<Snapshot> {
        let measure = match wanted.measure {
            Measure::Speed => datex2::Measure::Speed,
            Measure::Flow => datex2::Measure::Flow,
            Measure::Occupancy => datex2::Measure::Occupancy,
        };
        let mut sites: Vec<Site> = Vec::new();
        let summary = self
            .feed
            .read(source, Path::new("the snapshot"), |reading| {
                let is_wanted = reading.measure == measure && wanted.has(reading.site);
                if !is_wanted || sites.len() > MAX_READINGS {
                    return;
                }
                let is_same = |site: &Site| site.id == reading.site && site.time == reading.time;
                if !sites.last().is_some_and(is_same) {
                    sites.push(Site::new(&reading));
                }
                if let Some(site) = sites.last_mut() {
                    site.add(&reading);
                }
            })?;
        ensure!(
            sites.len() <= MAX_READINGS,
            "it has over {MAX_READINGS} readings"
        );
        wanted.remove_foreign(&mut sites);
        let lacks_the_model = wanted.joining.has_model
            && !sites
                .iter()
                .any(|site| wanted.sites.contains(site.id.as_str()));
        ensure!(
            !sites.is_empty() && !lacks_the_model,
            "none of its {} sites is a sensor of this box with a {}; check the ids, and `measure` under [poll]",
            summary.sites,
            wanted.measure.name()
        );
        let to_sent = |site: Site| site.into_sent(wanted.measure, wanted.scale);
        let message = Message {
            readings: sites.into_iter().map(to_sent).collect(),
            ..Message::default()
        };
        Ok(Snapshot {
            message,
            is_guessed: summary.guessed_sites > 0,
        })
    }
}
