//! Fetches a snapshot of DATEX II, or of JSON, from an address at regular times.

use std::io::{self, BufRead, BufReader, Read};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, anyhow, bail, ensure};
use flate2::bufread::MultiGzDecoder;
use tokio::sync::oneshot;
use ureq::http::header::{
    ACCEPT_ENCODING, AUTHORIZATION, ETAG, IF_MODIFIED_SINCE, IF_NONE_MATCH, LAST_MODIFIED,
    RETRY_AFTER,
};
use ureq::http::{HeaderValue, Response, StatusCode, Uri};
use ureq::tls::{Certificate, RootCerts, TlsConfig};
use ureq::{Agent, Body};

use super::datex2::{DatexReader, Wanted};
use super::gzip::is_packed;
use super::json::JsonReader;
use super::message::{MAX_UNPACKED_BYTES, Message};
use crate::secret::Secret;
use crate::serve::config::{Config, Measure, Poll};
use crate::serve::health::Finding;
use crate::serve::link::{Job, Link};
use crate::tls;

/// After each failure the pause doubles, up to this or the usual one.
const LONGEST_PAUSE: Duration = Duration::from_secs(600);
/// The longest pause that a server can ask for.
const LONGEST_ASKED_PAUSE: Duration = Duration::from_secs(3600);
const MAX_REDIRECTS: u32 = 3;

/// What tells the server which snapshot this box already has.
#[derive(Default)]
struct Validators {
    etag: Option<HeaderValue>,
    last_modified: Option<HeaderValue>,
}

pub struct Poller {
    agent: Agent,
    url: Uri,
    authorization: Option<Secret>,
    settings: Poll,
    datex: DatexReader,
    json: JsonReader,
    validators: Validators,
    /// The pause that the server has asked for.
    asked_pause: Duration,
}

impl Poller {
    /// There is none unless the settings have an address.
    pub fn new(config: &Config) -> Result<Option<Self>> {
        const FORM: &str = "write the address to poll like https://HOST/measurements.xml.gz";
        let settings = &config.poll;
        let Some(url) = &settings.url else {
            return Ok(None);
        };
        let url: Uri = url.parse().ok().context(FORM)?;
        ensure!(matches!(url.scheme_str(), Some("http" | "https")), FORM);
        ensure!(
            !url.authority().context(FORM)?.as_str().contains('@'),
            "others can see a URL, so it may hold no credentials; set `authorization_file` under [poll]"
        );
        let file = settings.authorization_file.as_deref();
        Ok(Some(Self {
            agent: agent(settings, url.scheme_str() == Some("https"))?,
            authorization: Secret::read(file, "FCGAGA_POLL_AUTHORIZATION")?,
            datex: DatexReader::new(settings.sites_file.as_deref())?,
            json: JsonReader::new(&config.json),
            settings: settings.clone(),
            validators: Validators::default(),
            asked_pause: Duration::ZERO,
            url,
        }))
    }

    /// Polls for as long as the service runs.
    pub fn run(mut self, measure: Measure, link: &Link) {
        let usual_pause = Duration::from_secs(self.settings.every_seconds.into());
        let mut pause = usual_pause;
        while !link.jobs.is_closed() {
            let start = Instant::now();
            match self.poll(measure, link) {
                Ok(()) => {
                    link.clear("poll");
                    pause = usual_pause;
                }
                Err(error) => {
                    // The path and the query may hold a key.
                    let host = self.url.host().unwrap_or_default();
                    let text = format!("cannot poll {host} ({error:#}); trying again");
                    link.report(Finding::warning("poll", text));
                    pause = (2 * pause).min(LONGEST_PAUSE.max(usual_pause));
                }
            }
            let left = pause.saturating_sub(start.elapsed());
            std::thread::sleep(left.max(std::mem::take(&mut self.asked_pause)));
        }
    }

    fn poll(&mut self, measure: Measure, link: &Link) -> Result<()> {
        let response = self.request()?;
        if response.status() == StatusCode::NOT_MODIFIED {
            return Ok(());
        }
        if response.status() != StatusCode::OK {
            self.asked_pause = asked_pause(&response).unwrap_or_default();
            bail!("the server answered {}", response.status());
        }
        let validators = Validators {
            etag: response.headers().get(ETAG).cloned(),
            last_modified: response.headers().get(LAST_MODIFIED).cloned(),
        };
        let message = self.read(response.into_body(), measure, link)?;
        if message.is_unreadable() {
            bail!("{}", message.receipt.errors[0]);
        }
        let (reply, outcome) = oneshot::channel();
        link.jobs.blocking_send(Job::Readings(message, reply)).ok();
        outcome.blocking_recv()?.map_err(|cause| anyhow!(cause))?;
        // Only now may the server take it that this box has the snapshot.
        self.validators = validators;
        Ok(())
    }

    fn request(&self) -> Result<Response<Body>> {
        let mut request = self.agent.get(&self.url).header(ACCEPT_ENCODING, "gzip");
        if let Some(secret) = &self.authorization {
            request = request.header(AUTHORIZATION, secret.expose());
        }
        if let Some(etag) = &self.validators.etag {
            request = request.header(IF_NONE_MATCH, etag);
        }
        if let Some(time) = &self.validators.last_modified {
            request = request.header(IF_MODIFIED_SINCE, time);
        }
        request.call().map_err(|error| {
            let text = error.to_string();
            anyhow!(tls::explain(&text).unwrap_or(text))
        })
    }

    fn read(&mut self, body: Body, measure: Measure, link: &Link) -> Result<Message> {
        let mut text = self.unpack(body)?;
        if !looks_like_json(text.fill_buf()?) {
            return self.read_datex(text, measure, link);
        }
        let mut json = Vec::new();
        text.take(MAX_UNPACKED_BYTES as u64 + 1)
            .read_to_end(&mut json)?;
        ensure!(json.len() <= MAX_UNPACKED_BYTES, "its JSON is over 8 MiB");
        Ok(self.json.parse(&json, None, &link.tally))
    }

    /// The body's text. A gzipped file may be gzipped again for the transfer.
    fn unpack(&self, body: Body) -> Result<Box<dyn BufRead>> {
        let max_bytes = self.settings.max_bytes;
        ensure!(
            body.content_length() <= Some(max_bytes),
            too_large(max_bytes)
        );
        let deadline = Instant::now() + Duration::from_secs(self.settings.timeout_seconds.into());
        let limit = |source: Box<dyn Read>| -> Box<dyn BufRead> {
            Box::new(BufReader::new(Limited {
                source,
                read_bytes: 0,
                max_bytes,
                deadline,
            }))
        };
        let mut text = limit(Box::new(body.into_reader()));
        for _ in 0..2 {
            if !peek_packed(&mut text)? {
                return Ok(text);
            }
            text = limit(Box::new(MultiGzDecoder::new(text)));
        }
        ensure!(!peek_packed(&mut text)?, "it is gzipped more than twice");
        Ok(text)
    }

    fn read_datex(&mut self, text: impl Read, measure: Measure, link: &Link) -> Result<Message> {
        let view = link.view();
        let known = view.signature.sensors.iter().chain(&*view.new_sensors);
        let wanted = Wanted {
            sites: known.map(String::as_str).collect(),
            joining: &view.joining,
            room: view.joining.limit.saturating_sub(view.new_sensors.len()),
            measure,
            scale: self.settings.scale,
        };
        let snapshot = self.datex.read(text, &wanted)?;
        if snapshot.is_guessed && self.settings.sites_file.is_none() {
            let text = "DATEX II sites have several values, and lanes are told from vehicle classes \
                        by guess; set `sites_file` under [poll]";
            link.report(Finding::warning("site_table", text));
        }
        Ok(snapshot.message)
    }
}

fn agent(settings: &Poll, needs_tls: bool) -> Result<Agent> {
    // An address without TLS can still lead to one with it.
    let roots = match tls::trusted_certificates(settings.ca_file.as_deref(), "[poll]") {
        Err(_) if !needs_tls && settings.ca_file.is_none() => Vec::new(),
        found => found?,
    };
    let roots = roots
        .iter()
        .map(|root| Certificate::from_der(root).to_owned());
    let tls = TlsConfig::builder()
        .unversioned_rustls_crypto_provider(tls::provider())
        .root_certs(RootCerts::new_with_certs(&Vec::from_iter(roots)))
        .build();
    let config = Agent::config_builder()
        .tls_config(tls)
        .http_status_as_error(false)
        .timeout_global(Some(Duration::from_secs(settings.timeout_seconds.into())))
        .max_redirects(MAX_REDIRECTS)
        .proxy(None)
        .user_agent(concat!("fcgaga-edge/", env!("CARGO_PKG_VERSION")));
    Ok(config.build().into())
}

fn asked_pause(response: &Response<Body>) -> Option<Duration> {
    let text = response.headers().get(RETRY_AFTER)?.to_str().ok()?;
    let seconds = text.trim().parse().ok()?;
    Some(Duration::from_secs(seconds).min(LONGEST_ASKED_PAUSE))
}

/// Whether gzip comes next. The bytes stay to be read.
fn peek_packed(text: &mut Box<dyn BufRead>) -> io::Result<bool> {
    let mut start = Vec::new();
    text.by_ref().take(16).read_to_end(&mut start)?;
    let found = is_packed(&start);
    let rest = std::mem::replace(text, Box::new(io::empty()));
    *text = Box::new(io::Cursor::new(start).chain(rest));
    Ok(found)
}

fn looks_like_json(start: &[u8]) -> bool {
    let first = start.iter().find(|byte| byte.is_ascii_graphic());
    matches!(first, Some(b'{' | b'['))
}

fn too_large(max_bytes: u64) -> String {
    format!("it is over {max_bytes} bytes; if that is right, raise `max_bytes` under [poll]")
}

/// Fails once too much has been read, or reading has taken too long.
struct Limited {
    source: Box<dyn Read>,
    read_bytes: u64,
    max_bytes: u64,
    deadline: Instant,
}

impl Read for Limited {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if Instant::now() > self.deadline {
            return Err(io::Error::other(
                "it takes too long; raise `timeout_seconds` under [poll]",
            ));
        }
        let count = self.source.read(buffer)?;
        self.read_bytes += count as u64;
        if self.read_bytes > self.max_bytes {
            return Err(io::Error::other(too_large(self.max_bytes)));
        }
        Ok(count)
    }
}
