//! Opens the station and the sockets, starts the threads, and waits for the request to stop.

use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Result, anyhow};
use fcgaga_runtime::Zeros;
use tokio::net::{TcpListener, UdpSocket};
use tokio::sync::{mpsc, watch};

use super::config::{Combine, Config, Measure};
use super::feeds::poll::Poller;
use super::feeds::udp;
use super::http::page::setup::Setup;
use super::http::{server, site::Site};
use super::link::{Job, Link, QUEUE};
use super::log::log;
use super::mqtt::client::Client;
use super::signals::stop_signal;
use super::station::{Files, Station};
use super::tally::Tally;
use super::watchdog;
use super::watcher::Watcher;
use super::worker::{Worker, utc_seconds};

/// How often the worker looks at the clock.
const TICK: Duration = Duration::from_millis(200);

pub async fn serve(files: &Files, config: &Config) -> Result<()> {
    let token = config.token()?;
    config.check_exposure(token.is_some())?;
    let stopped = stop_signal()?;
    let mqtt = Client::new(config)?;
    let poller = Poller::new(config)?;
    let watcher = Watcher::new(&files.model, config);
    let tally = Arc::<Tally>::default();
    let station = Station::open(files, config, Arc::clone(&tally), utc_seconds())?;
    let page = Setup::new(config, &station.view())?;
    let address = config.http.address;
    let listener = TcpListener::bind(address)
        .await
        .with_context(|| in_use(address))?;
    let socket = bind_udp(config).await?;
    describe(&station);

    let usual_measure = match station.rules().zeros {
        Zeros::Real => Measure::Flow,
        Zeros::Missing => Measure::Speed,
    };
    let (views, view) = watch::channel(Arc::new(station.view()));
    let (jobs, queue) = mpsc::channel(QUEUE);
    let link = Arc::new(Link::new(jobs.clone(), view, tally, mqtt.is_some()));
    let worker = Worker::new(station, views);
    if let Some(socket) = socket {
        let measure = config.udp.measure.unwrap_or(usual_measure);
        log(format_args!(
            "reading {} from udp://{}",
            measure.name(),
            socket.local_addr()?
        ));
        let allow = config.udp.allow.clone();
        tokio::spawn(udp::receive(socket, allow, measure, Arc::clone(&link)));
    }
    log(format_args!("serving on http://{}", listener.local_addr()?));
    if let Some(poller) = poller {
        let measure = config.poll.measure.unwrap_or(usual_measure);
        let link = Arc::clone(&link);
        std::thread::spawn(move || poller.run(measure, &link));
    }
    if let Some(client) = mqtt {
        tokio::spawn(client.run(Arc::clone(&link)));
    }
    let site = Site::new(link, token, page, config);
    tokio::spawn(server::serve(listener, site));
    let model_jobs = jobs.clone();
    std::thread::spawn(move || watcher.run(&model_jobs));
    watchdog::ready();
    let working = std::thread::spawn(move || worker.run(queue));

    tokio::select! {
        () = tick(&jobs) => {}
        () = stopped => drop(jobs.send(Job::Stop).await),
    }
    working
        .join()
        .map_err(|_| anyhow!("the worker failed; start the service again"))
}

fn in_use(address: SocketAddr) -> String {
    format!("cannot listen on {address}; stop what uses it, or choose another address")
}

async fn bind_udp(config: &Config) -> Result<Option<UdpSocket>> {
    let Some(address) = config.udp.address else {
        return Ok(None);
    };
    let socket = UdpSocket::bind(address).await;
    socket.map(Some).with_context(|| in_use(address))
}

/// Logs what the service has chosen.
fn describe(station: &Station) {
    let view = station.view();
    let rules = station.rules();
    let joined = match rules.combine {
        Combine::Sum => "sum",
        Combine::Mean => "mean",
    };
    let kind = if view.identity.is_starter {
        "starter"
    } else {
        "model"
    };
    log(format_args!(
        "{kind} {} ({}): {} sensors, steps of {} in {}; readings from {} to {} are possible, and a step gets their {joined}",
        view.identity.checksum,
        view.identity.engine,
        view.signature.sensors.len(),
        view.signature.lead_time(1),
        view.calendar.zone_name().unwrap_or("local time"),
        rules.min,
        rules.max,
    ));
    if view.identity.is_starter {
        let zeros = match rules.zeros {
            Zeros::Missing => "missing; for counts, pass --zeros real",
            Zeros::Real => "a measurement",
        };
        let limit = view.joining.limit;
        log(format_args!(
            "up to {limit} sensors join as they report; a zero is {zeros}"
        ));
    }
}

/// Ends only if the worker has.
async fn tick(jobs: &mpsc::Sender<Job>) {
    while jobs.send(Job::Tick).await.is_ok() {
        tokio::time::sleep(TICK).await;
    }
}
