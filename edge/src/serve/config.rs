//! The service's settings. `deploy/fcgaga.toml` explains each.

use std::net::{IpAddr, SocketAddr};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow, ensure};
use fcgaga_output::Supplier;
use fcgaga_runtime::Zeros;
use fcgaga_series::Unit;
use fcgaga_series::time::parse_step;
use ipnet::IpNet;
use serde::Deserialize;

use super::pattern::Pattern;
use crate::broker::BrokerConfig;
use crate::secret::Secret;

#[derive(Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Config {
    /// In seconds.
    #[serde(deserialize_with = "step")]
    pub step: Option<u32>,
    pub zeros: Option<Zeros>,
    pub clock: Clock,
    pub timezone: Option<String>,
    pub holidays: Option<PathBuf>,
    pub unit: Option<Unit>,
    pub routes: Option<PathBuf>,
    pub supplier: Supplier,
    pub alerts: Option<PathBuf>,
    pub positions: Option<PathBuf>,
    pub colour_levels: Option<[f32; 3]>,
    pub readings: Readings,
    pub json: Json,
    pub http: Http,
    pub udp: Udp,
    pub poll: Poll,
    pub mqtt: BrokerConfig,
    pub publish: Publish,
    pub storage: Storage,
    pub onnx: Onnx,
}

#[derive(Clone, Copy, Default, PartialEq, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
pub enum Clock {
    /// Steps also close by this box's clock, and forecasts age by it
    #[default]
    Wall,
    /// Time advances with the readings alone, for replays
    Data,
}

#[derive(Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Readings {
    pub wait_seconds: Option<u32>,
    pub late_seconds: Option<u32>,
    pub max_delay_seconds: Option<u32>,
    pub stamps: Stamps,
    pub step_offset_seconds: u32,
    pub combine: Option<Combine>,
    pub min: Option<f32>,
    pub max: Option<f32>,
    pub stuck_steps: Option<u32>,
    pub new_sensors: Option<u16>,
    pub new_sensor_pattern: Option<Pattern>,
    pub retire_seconds: Option<u32>,
}

/// Which end of its interval a stamp names.
#[derive(Clone, Copy, Default, PartialEq, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
pub enum Stamps {
    #[default]
    Start,
    End,
}

/// How a sensor's readings within one step join.
#[derive(Clone, Copy, PartialEq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Combine {
    Mean,
    Sum,
}

/// Where the parts of a reading are in a gateway's JSON. Each name is a path with dots.
#[derive(Clone, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Json {
    pub list: Option<String>,
    pub sensor: String,
    pub time: String,
    pub value: String,
    pub lane: String,
    pub weight: String,
    pub sensor_prefix: String,
    pub utc: bool,
    pub scale: f32,
}

impl Default for Json {
    fn default() -> Self {
        Self {
            list: None,
            sensor: "sensor".into(),
            time: "time".into(),
            value: "value".into(),
            lane: "lane".into(),
            weight: "weight".into(),
            sensor_prefix: String::new(),
            utc: false,
            scale: 1.0,
        }
    }
}

#[derive(Clone, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Http {
    pub address: SocketAddr,
    pub token_file: Option<PathBuf>,
}

impl Default for Http {
    fn default() -> Self {
        Self {
            address: ([127, 0, 0, 1], 8080).into(),
            token_file: None,
        }
    }
}

#[derive(Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Udp {
    pub address: Option<SocketAddr>,
    #[serde(deserialize_with = "networks")]
    pub allow: Vec<IpNet>,
    pub measure: Option<Measure>,
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Measure {
    Speed,
    Flow,
    Occupancy,
}

impl Measure {
    pub fn name(self) -> &'static str {
        match self {
            Self::Speed => "speed",
            Self::Flow => "flow",
            Self::Occupancy => "occupancy",
        }
    }
}

#[derive(Clone, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Poll {
    pub url: Option<String>,
    pub every_seconds: u32,
    pub measure: Option<Measure>,
    pub sites_file: Option<PathBuf>,
    pub scale: f32,
    pub max_bytes: u64,
    pub timeout_seconds: u32,
    pub authorization_file: Option<PathBuf>,
    pub ca_file: Option<PathBuf>,
}

impl Default for Poll {
    fn default() -> Self {
        Self {
            url: None,
            every_seconds: 60,
            measure: None,
            sites_file: None,
            scale: 1.0,
            max_bytes: 128_000_000,
            timeout_seconds: 50,
            authorization_file: None,
            ca_file: None,
        }
    }
}

/// What goes to the broker.
#[derive(Clone, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Publish {
    pub network: bool,
    pub each_sensor: bool,
    pub sensors: Option<Vec<String>>,
    pub every_steps: u16,
    pub revisions: bool,
    pub decimals: Option<u8>,
    pub bounds: bool,
}

impl Default for Publish {
    fn default() -> Self {
        Self {
            network: true,
            each_sensor: true,
            sensors: None,
            every_steps: 1,
            revisions: true,
            decimals: None,
            bounds: true,
        }
    }
}

#[derive(Clone, Copy, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Storage {
    pub sync_seconds: u32,
    pub archive_bytes: u64,
    pub recent_bytes: Option<usize>,
}

impl Default for Storage {
    fn default() -> Self {
        Self {
            sync_seconds: 30,
            archive_bytes: 256_000_000,
            recent_bytes: None,
        }
    }
}

#[derive(Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Onnx {
    pub engine: Option<String>,
    pub covariates: Option<PathBuf>,
}

/// Reads a text such as `5min`, or a number of seconds.
fn step<'de, D: serde::Deserializer<'de>>(source: D) -> Result<Option<u32>, D::Error> {
    #[derive(Deserialize)]
    #[serde(untagged, expecting = "write the step like \"5min\"")]
    enum Written {
        Text(String),
        Seconds(u32),
    }
    let text = match Written::deserialize(source)? {
        Written::Text(text) => text,
        Written::Seconds(seconds) => seconds.to_string(),
    };
    parse_step(&text)
        .map(Some)
        .map_err(serde::de::Error::custom)
}

/// Reads what a zero means.
pub fn zeros(word: &str) -> Result<Zeros, &'static str> {
    match word {
        "missing" => Ok(Zeros::Missing),
        "real" => Ok(Zeros::Real),
        _ => Err("write `missing` for speeds, or `real` for counts"),
    }
}

fn networks<'de, D: serde::Deserializer<'de>>(source: D) -> Result<Vec<IpNet>, D::Error> {
    const FORM: &str = "write a sender like \"10.0.0.5\" or \"10.0.0.0/24\"";
    let mut networks = Vec::new();
    for text in Vec::<String>::deserialize(source)? {
        let network = match text.parse::<IpAddr>() {
            Ok(address) => IpNet::from(address),
            Err(_) => text.parse().map_err(|_| serde::de::Error::custom(FORM))?,
        };
        networks.push(network);
    }
    Ok(networks)
}

/// Reads `ADDRESS:PORT`, or a port on loopback.
pub fn address(text: &str) -> Result<SocketAddr, &'static str> {
    let port = text.strip_prefix("localhost:").unwrap_or(text);
    if let Ok(port) = port.parse::<u16>() {
        return Ok(([127, 0, 0, 1], port).into());
    }
    text.parse()
        .map_err(|_| "write an address like 127.0.0.1:8080")
}

fn is_loopback(address: SocketAddr) -> bool {
    address.ip().to_canonical().is_loopback()
}

impl Config {
    /// The settings in a file, or the defaults where there is none.
    pub fn read(path: Option<&Path>) -> Result<Self> {
        let Some(path) = path else {
            return Ok(Self::default());
        };
        let text = std::fs::read_to_string(path)
            .with_context(|| format!("cannot read {}", path.display()))?;
        let text = text.trim_start_matches('\u{feff}');
        // The parser's own message quotes the line, where somebody may have put a password.
        let config: Self = toml::from_str(text).map_err(|error: toml::de::Error| {
            let start = error.span().map_or(0, |span| span.start);
            let before = text.bytes().take(start);
            let line = 1 + before.filter(|&byte| byte == b'\n').count();
            anyhow!("{}, line {line}: {}", path.display(), error.message())
        })?;
        config.check().with_context(|| path.display().to_string())?;
        Ok(config)
    }

    fn check(&self) -> Result<()> {
        let min = self.readings.min.unwrap_or(f32::MIN);
        let max = self.readings.max.unwrap_or(f32::MAX);
        ensure!(min < max, "`min` must be less than `max`");
        if let Some([low, middle, high]) = self.colour_levels {
            ensure!(
                low.is_finite() && low < middle && middle < high && high.is_finite(),
                "`colour_levels` must rise, like [25, 40, 55]"
            );
        }
        for scale in [self.json.scale, self.poll.scale] {
            ensure!(
                scale.is_finite() && scale > 0.0,
                "`scale` must be a number above 0"
            );
        }
        ensure!(
            self.poll.every_seconds > 0 && self.poll.timeout_seconds > 0,
            "`every_seconds` and `timeout_seconds` under [poll] must be at least 1"
        );
        ensure!(
            self.publish.every_steps > 0,
            "`every_steps` under [publish] must be at least 1"
        );
        ensure!(
            self.publish.decimals <= Some(9),
            "`decimals` under [publish] may be at most 9"
        );
        Ok(())
    }

    /// The token that writes over HTTP need, if there is one.
    pub fn token(&self) -> Result<Option<Secret>> {
        Secret::read(self.http.token_file.as_deref(), "FCGAGA_TOKEN")
    }

    /// Checks that nobody on the network can write unasked.
    pub fn check_exposure(&self, has_token: bool) -> Result<()> {
        ensure!(
            has_token || is_loopback(self.http.address),
            "{} is open to the network, so writes need a token; set FCGAGA_TOKEN, or `token_file` under [http]",
            self.http.address
        );
        if let Some(address) = self.udp.address {
            ensure!(
                is_loopback(address) || !self.udp.allow.is_empty(),
                "{address} is open to the network, so UDP needs its senders; list them in `allow` under [udp]"
            );
        }
        Ok(())
    }
}
