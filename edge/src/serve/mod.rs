//! The `serve` command.
//!
//! One thread does all network work, and hands readings to the worker, which owns the station:
//!
//! ```text
//! feeds, mqtt, http ─► link ─► worker ─► station: intake ─► record ─► forecasting ─► view
//!                                                              └─► disk
//! ```

mod alerts;
mod calendar;
pub mod config;
mod disk;
mod feeds;
mod forecasting;
mod freshness;
mod health;
mod http;
mod intake;
mod joining;
mod launch;
mod link;
mod log;
mod mqtt;
mod pattern;
mod record;
mod rules;
mod sieve;
mod signals;
mod start;
mod station;
mod tally;
#[cfg(test)]
mod tests;
mod timing;
mod view;
mod watchdog;
mod watcher;
mod worker;

use std::net::SocketAddr;
use std::path::PathBuf;

use anyhow::Result;
use fcgaga_output::Supplier;
use fcgaga_runtime::Zeros;
use fcgaga_series::Unit;
use fcgaga_series::time::parse_step;

use config::{Clock, Config, Stamps};
use forecasting::source::Source;
use pattern::Pattern;
use station::Files;

/// Take live readings, and serve a forecast at every step
#[derive(clap::Args)]
#[command(
    after_help = "Example: fcgaga-edge serve starter --step 5min --state /var/lib/fcgaga --mqtt mqtt://localhost"
)]
pub struct Args {
    /// A .fcg file, or `starter` for the built-in one. When the file is replaced, the new model is tested and swapped in
    model: PathBuf,
    /// Folder for the stored readings, the archive and the last good model
    #[arg(long, value_name = "DIR")]
    state: PathBuf,
    /// For the starter: the length of a step, from 1min to 1h [default: that of the stored readings]
    #[arg(long, value_parser = parse_step)]
    step: Option<u32>,
    /// For the starter: whether a zero is `missing`, as for speeds, or `real`, as for counts
    /// [default: as before, or as --history suggests, or else missing]
    #[arg(long, value_name = "MEANING", value_parser = config::zeros)]
    zeros: Option<Zeros>,
    /// Run the built-in starter while there is no file MODEL. It needs a step
    #[arg(long)]
    or_starter: bool,
    /// Most sensors that may join; 0 lets none [default: 20000 with the starter, and otherwise 256 or more]
    #[arg(long, value_name = "N")]
    new_sensors: Option<u16>,
    /// A regular expression that the whole id of a new sensor must match
    #[arg(long, value_name = "REGEX")]
    new_sensor_pattern: Option<Pattern>,
    /// Earlier readings, which fill the archive, the window and the memory first. It can be repeated
    #[arg(long, value_name = "DATA")]
    history: Vec<PathBuf>,
    /// Where to serve. Past loopback, writes need the token in FCGAGA_TOKEN [default: 127.0.0.1:8080]
    #[arg(long, value_name = "ADDR", value_parser = config::address)]
    http: Option<SocketAddr>,
    /// Where to receive PeMS datagrams
    #[arg(long, value_name = "ADDR", value_parser = config::address)]
    udp: Option<SocketAddr>,
    /// A broker, as mqtt://HOST[:PORT][/PREFIX] or mqtts://…
    #[arg(long, value_name = "URL")]
    mqtt: Option<String>,
    /// An address from which to fetch DATEX II or JSON every minute
    #[arg(long, value_name = "URL")]
    poll: Option<String>,
    /// What moves time on [default: wall]
    #[arg(long)]
    clock: Option<Clock>,
    /// Time zone of the sensors [default: the model's, or else this box's]
    #[arg(long, value_name = "ZONE")]
    timezone: Option<String>,
    /// Which end of its interval a live reading's stamp names [default: start]
    #[arg(long, value_name = "END")]
    stamps: Option<Stamps>,
    /// Holidays, as CSV with a `date` column or as iCalendar [default: the model's]
    #[arg(long, value_name = "FILE")]
    holidays: Option<PathBuf>,
    /// What the readings measure: mph, km/h, m/s, vehicles, percent, or any label [default: the model's]
    #[arg(long)]
    unit: Option<Unit>,
    /// Routes whose travel times to serve, as CSV with the columns route,sensor,length
    #[arg(long, value_name = "FILE")]
    routes: Option<PathBuf>,
    /// Who publishes the DATEX II, such as nl:NDW [default: other:fcgaga]
    #[arg(long, value_name = "COUNTRY:NAME")]
    supplier: Option<Supplier>,
    /// Rules for alerts, as TOML
    #[arg(long, value_name = "FILE")]
    alerts: Option<PathBuf>,
    /// A table of id, latitude, longitude and, optionally, name, for the status page's map
    #[arg(long, value_name = "FILE")]
    positions: Option<PathBuf>,
    /// What runs an ONNX model, in a build with that feature: tract, ort, ort-cuda or ort-tensorrt
    #[arg(long, value_name = "NAME")]
    engine: Option<String>,
    /// A table of weather or the like, for a model that reads one. It is read at every step
    #[arg(long, value_name = "FILE")]
    covariates: Option<PathBuf>,
    /// A TOML file with these and further settings. Flags win over it
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,
    /// Exit when standard input closes. It ties the service to `fcgaga demo --serve`
    #[arg(long, hide = true)]
    stop_with_stdin: bool,
}

pub fn run(args: Args) -> Result<()> {
    let mut config = Config::read(args.config.as_deref())?;
    config.step = args.step.or(config.step);
    config.zeros = args.zeros.or(config.zeros);
    let readings = &mut config.readings;
    readings.new_sensors = args.new_sensors.or(readings.new_sensors);
    readings.new_sensor_pattern = args
        .new_sensor_pattern
        .or(readings.new_sensor_pattern.take());
    config.http.address = args.http.unwrap_or(config.http.address);
    config.udp.address = args.udp.or(config.udp.address);
    config.mqtt.url = args.mqtt.or(config.mqtt.url);
    config.poll.url = args.poll.or(config.poll.url);
    config.clock = args.clock.unwrap_or(config.clock);
    config.timezone = args.timezone.or(config.timezone);
    config.readings.stamps = args.stamps.unwrap_or(config.readings.stamps);
    config.holidays = args.holidays.or(config.holidays);
    config.unit = args.unit.or(config.unit);
    config.routes = args.routes.or(config.routes);
    config.supplier = args.supplier.unwrap_or(config.supplier);
    config.alerts = args.alerts.or(config.alerts);
    config.positions = args.positions.or(config.positions);
    config.onnx.engine = args.engine.or(config.onnx.engine);
    config.onnx.covariates = args.covariates.or(config.onnx.covariates);
    let files = Files {
        model: Source {
            path: args.model,
            or_starter: args.or_starter,
        },
        state: args.state,
        history: args.history,
    };
    if args.stop_with_stdin {
        signals::exit_when_stdin_closes();
    }
    let runtime = tokio::runtime::Builder::new_current_thread()
        .enable_all()
        .build()?;
    let result = runtime.block_on(launch::serve(&files, &config));
    // A name lookup may still be waiting for a network that is gone.
    runtime.shutdown_background();
    result
}
