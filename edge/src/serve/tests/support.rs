//! A station in a folder of its own.

use std::collections::BTreeMap;
use std::fmt::Display;
use std::ops::Range;
use std::path::PathBuf;
use std::sync::Arc;

use fcgaga_engines::{EdgeEngine, ModelFile, starter};
use fcgaga_reader::{ReadOptions, read_series, read_table};
use fcgaga_runtime::{Kernel, Memory, Zeros};
use fcgaga_series::{Engine, Table};
use tempfile::TempDir;

use crate::serve::config::Config;
use crate::serve::feeds::json::JsonReader;
use crate::serve::forecasting::digest::Past;
use crate::serve::forecasting::source::Source;
use crate::serve::health::Severity;
use crate::serve::station::{Files, Station};
use crate::serve::tally::{Receipt, Tally};
use crate::serve::view::View;

/// The sensors of all the models here. Their steps are five minutes long.
pub const IDS: [&str; 7] = ["007", "north", "south", "east", "west", "ramp", "Süd"];
pub const STEP: i64 = 300;
pub const HOUR: i64 = 3600;
pub const DAY: i64 = 86_400;
/// The start of step 0: 2026-03-02T08:00:00Z.
pub const MORNING: i64 = 1_772_438_400;

/// Speeds in Berlin. It reads 6 steps.
pub const SPEEDS: &[u8] = include_bytes!("../../../../runtime/tests/fixtures/v1-default.fcg");
/// Counts, with no zone. It reads 168 steps.
pub const COUNTS: &[u8] = include_bytes!("../../../tests/fixtures/counts.fcg");
/// Speeds, with a memory. It has no zone, so a [`Cabinet`] gives it that of Berlin.
pub const REMEMBERING: &[u8] = include_bytes!("../../../../runtime/tests/fixtures/v2-default.fcg");

pub const DATA_CLOCK: &str = "clock = \"data\"\n";
pub const STARTER: &str = "step = \"5min\"\ntimezone = \"Europe/Berlin\"\n";

pub fn time(step: i64) -> i64 {
    MORNING + step * STEP
}

pub fn value(step: i64, sensor: usize) -> f32 {
    40.5 + (step * 3 + sensor as i64 * 7).rem_euclid(23) as f32
}

pub fn line(id: &str, time: impl Display, value: impl Display) -> String {
    format!("{{\"sensor\":\"{id}\",\"time\":\"{time}\",\"value\":{value}}}\n")
}

pub fn reading(step: i64, sensor: usize) -> String {
    line(IDS[sensor], time(step), value(step, sensor))
}

/// Some sensors' readings of some steps, step by step.
pub fn readings(steps: Range<i64>, sensors: Range<usize>) -> String {
    let mut text = String::new();
    for step in steps {
        text.extend(sensors.clone().map(|sensor| reading(step, sensor)));
    }
    text
}

/// Every sensor's readings of some steps.
pub fn lines(steps: Range<i64>) -> String {
    readings(steps, 0..IDS.len())
}

/// Every sensor's reading of one step, stamped `error` seconds ahead.
pub fn misdated(step: i64, error: i64) -> String {
    let one = |sensor: usize| line(IDS[sensor], time(step) + error, value(step, sensor));
    (0..IDS.len()).map(one).collect()
}

/// The readings of [`lines`] as a file.
pub fn csv(steps: impl Iterator<Item = i64>) -> String {
    let mut text = format!("timestamp,{}\n", IDS.join(","));
    for step in steps {
        let instant = jiff::Timestamp::from_second(time(step)).unwrap();
        text += &instant.to_string();
        text.extend((0..IDS.len()).map(|sensor| format!(",{}", value(step, sensor))));
        text += "\n";
    }
    text
}

pub struct Cabinet {
    /// There is none while the service is down.
    station: Option<Station>,
    folder: TempDir,
    pub config: Config,
    pub history: Vec<PathBuf>,
    pub tally: Arc<Tally>,
    /// The box's clock.
    pub now: i64,
}

impl Cabinet {
    /// Its service has not been started.
    pub fn prepare(model: &[u8], settings: &str) -> Self {
        let mut cabinet = Self {
            station: None,
            folder: tempfile::tempdir().unwrap(),
            config: toml::from_str(settings).unwrap(),
            history: Vec::new(),
            tally: Arc::default(),
            now: MORNING,
        };
        if model == REMEMBERING {
            cabinet.config.timezone = Some("Europe/Berlin".into());
        }
        cabinet.write("model.fcg", model);
        cabinet
    }

    pub fn new(model: &[u8], settings: &str) -> Self {
        let mut cabinet = Self::prepare(model, settings);
        cabinet.restart();
        cabinet
    }

    /// With the default settings, after a punctual feed of some steps.
    pub fn running(steps: i64) -> Self {
        let mut cabinet = Self::new(SPEEDS, "");
        cabinet.feed(0..steps);
        cabinet
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub fn write(&self, name: &str, bytes: impl AsRef<[u8]>) -> PathBuf {
        std::fs::write(self.path(name), bytes).unwrap();
        self.path(name)
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    /// Ends the service without warning, and starts it again.
    pub fn restart(&mut self) {
        self.station = None;
        self.tally = Arc::default();
        let files = Files {
            model: Source::file(&self.path("model.fcg")),
            state: self.path("state"),
            history: self.history.clone(),
        };
        let station = Station::open(&files, &self.config, Arc::clone(&self.tally), self.now);
        self.station = Some(station.unwrap());
    }

    fn station(&mut self) -> &mut Station {
        let station = self.station.as_mut().unwrap();
        station.set_time(self.now);
        station
    }

    pub fn swap(&mut self, model: &[u8]) {
        let loaded = Source::file(&self.write("model.fcg", model)).read(&self.config);
        self.station().swap(loaded);
        assert_eq!(self.finding("model_file"), None);
    }

    /// Stores a message. What it revises is left for later, as under load.
    pub fn send(&mut self, text: &str) -> Receipt {
        self.deliver(text, None)
    }

    /// Closes the steps before `step`, in a replay.
    pub fn close_before(&mut self, step: i64) {
        self.deliver("", Some(time(step)));
    }

    fn deliver(&mut self, text: &str, until: Option<i64>) -> Receipt {
        let mut message =
            JsonReader::new(&self.config.json).parse(text.as_bytes(), None, &self.tally);
        message.until = until.and_then(|time| fcgaga_series::Stamp::from_epoch(time as f64));
        let receipt = self.station().take(message);
        self.station().commit().unwrap();
        receipt
    }

    /// Sends some sensors' readings of some steps, and closes those steps.
    pub fn replay(&mut self, steps: Range<i64>, sensors: Range<usize>) {
        self.deliver(&readings(steps.clone(), sensors), Some(time(steps.end)));
    }

    /// Lets the box's clock run.
    pub fn wait(&mut self, seconds: i64) {
        let end = self.now + seconds;
        while self.now < end {
            self.now = end.min(self.now + 30);
            self.station().tick();
            self.station().commit().unwrap();
        }
    }

    /// Waits for a step's length, and sends that step, for each of `steps`.
    pub fn feed(&mut self, steps: Range<i64>) {
        for step in steps {
            self.wait(STEP);
            self.send(&lines(step..step + 1));
        }
    }

    pub fn view(&mut self) -> View {
        self.station().revise();
        self.station().view()
    }

    /// The step from which the served forecast is, or why there is none.
    pub fn origin(&mut self) -> Result<i64, String> {
        let served = self.view().served?;
        Ok((served.forecast.time - MORNING) / STEP)
    }

    /// The served forecast, with all its bands.
    #[track_caller]
    pub fn forecast(&mut self) -> Vec<f32> {
        match self.view().served {
            Ok(served) => served.forecast.values.clone(),
            Err(cause) => panic!("{cause}"),
        }
    }

    /// The memory from which the served forecast is.
    pub fn memory(&mut self) -> Memory<Vec<u32>> {
        self.station().revise();
        self.station().digest().memory.clone().unwrap()
    }

    /// The sensors that are forecast.
    pub fn ids(&mut self) -> Vec<String> {
        self.view().signature.sensors.clone()
    }

    pub fn past(&mut self, column: usize) -> Past {
        self.station().digest().past(column)
    }

    /// For each of the starter's sensors, whether its memory has the time of day an hour ahead.
    pub fn knows_the_next_hour(&mut self) -> Vec<bool> {
        self.station().revise();
        let memory = self.station().digest().starter_memory.clone().unwrap();
        let mut ahead = memory.time().unwrap();
        ahead.seconds += HOUR;
        let sensors = 0..memory.shape().sensors;
        Vec::from_iter(sensors.map(|sensor| memory.knows_time_of_day(sensor, ahead)))
    }

    /// The forecast from the end of a file, as the command `forecast` makes it.
    pub fn forecast_of_file(&self, text: &str) -> Vec<f32> {
        let path = self.path("model.fcg");
        let mut file = ModelFile::read(&path).unwrap();
        if starter::is_starter(file.bytes()) {
            let bound = starter::bind(file.bytes(), &IDS.map(String::from), 300, Zeros::Missing);
            file = ModelFile::new(&bound.unwrap(), &path);
        }
        let mut engine = EdgeEngine::new(file.model().unwrap(), Kernel::best(), 1);
        let mut signature = engine.signature().clone();
        if let Some(path) = &self.config.holidays {
            signature.holidays = fcgaga_reader::read_holidays(path).unwrap();
        }
        let options = self.read_options();
        let series = read_series(&[self.write("file.csv", text)], &options, &signature).unwrap();
        let origin = series.table().steps() - 1;
        series.quantiles(&mut engine, &[origin]).unwrap()
    }

    fn read_options(&self) -> ReadOptions {
        ReadOptions {
            timezone: self.config.timezone.clone(),
            ..ReadOptions::default()
        }
    }

    /// Checks that the forecast and the archive are those of a punctual feed of `steps`.
    #[track_caller]
    pub fn assert_punctual(&mut self, steps: Range<i64>) {
        assert_eq!(self.origin(), Ok(steps.end - 1));
        assert!(self.forecast() == self.forecast_of_file(&csv(steps.clone())));
        let archive = self.archive();
        assert_eq!(archive.time(0).seconds, time(steps.start));
        assert_eq!(archive.steps(), steps.clone().count());
        for (row, step) in steps.enumerate() {
            let expected = Vec::from_iter((0..IDS.len()).map(|sensor| value(step, sensor)));
            assert_eq!(archive.row(row), expected, "step {step}");
        }
    }

    pub fn archive(&mut self) -> Table {
        self.station().revise();
        read_table(&[self.path("state/archive")], &ReadOptions::default()).unwrap()
    }

    /// The text of each file in the archive, by its name.
    pub fn archive_files(&mut self) -> BTreeMap<String, String> {
        self.station().revise();
        let mut files = BTreeMap::new();
        for entry in std::fs::read_dir(self.path("state/archive")).unwrap() {
            let name = entry.unwrap().file_name().into_string().unwrap();
            let text = self.read(&format!("state/archive/{name}"));
            files.insert(name, text);
        }
        files
    }

    /// What health says of one check.
    pub fn finding(&mut self, check: &str) -> Option<String> {
        let mut findings = self.view().findings.into_iter();
        findings
            .find(|finding| finding.check == check)
            .map(|finding| finding.text)
    }

    #[track_caller]
    pub fn assert_finding(&mut self, severity: Severity, words: &str) {
        let findings = self.view().findings;
        let mut of_severity = findings
            .iter()
            .filter(|finding| finding.severity == severity);
        assert!(
            of_severity.any(|finding| finding.text.contains(words)),
            "{findings:#?}"
        );
    }

    /// The reasons for which anything was dropped, with their counts.
    pub fn dropped(&self) -> Vec<(&'static str, u64)> {
        self.tally
            .dropped()
            .filter(|(_, count)| *count > 0)
            .collect()
    }
}
