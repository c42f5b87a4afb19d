//! Polling a server of the test's own, on loopback.

use std::io::{BufRead, BufReader, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use crate::readings::*;
use crate::support::*;

#[derive(Clone)]
struct Request {
    /// In lower case.
    head: String,
    time: Instant,
}

/// Gives its answers in turn, and after them "not modified".
struct Server {
    url: String,
    requests: Arc<Mutex<Vec<Request>>>,
}

impl Server {
    fn start(answers: Vec<Vec<u8>>) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let server = Self {
            url: format!(
                "http://{}/snapshot?key=hunter2",
                listener.local_addr().unwrap()
            ),
            requests: Arc::default(),
        };
        let requests = Arc::clone(&server.requests);
        let unchanged = std::iter::repeat(answer("304 Not Modified", "", b""));
        std::thread::spawn(move || {
            let mut open = Vec::new();
            for bytes in answers.into_iter().chain(unchanged) {
                let (mut stream, _) = listener.accept().unwrap();
                requests.lock().unwrap().push(read_request(&stream));
                // The service hangs up on an answer that is too long.
                stream.write_all(&bytes).ok();
                open.push(stream);
            }
        });
        server
    }

    fn requests(&self) -> Vec<Request> {
        self.requests.lock().unwrap().clone()
    }
}

fn read_request(stream: &TcpStream) -> Request {
    let lines = BufReader::new(stream).lines().map_while(Result::ok);
    let head = Vec::from_iter(lines.take_while(|line| !line.is_empty()));
    Request {
        head: head.join("\n").to_lowercase(),
        time: Instant::now(),
    }
}

fn answer(status: &str, headers: &str, body: &[u8]) -> Vec<u8> {
    let len = body.len();
    let head =
        format!("HTTP/1.1 {status}\r\n{headers}Connection: close\r\nContent-Length: {len}\r\n\r\n");
    [head.as_bytes(), body].concat()
}

fn lane(index: u32, vehicles: u32, speed: f32) -> String {
    format!(
        r#"<measuredValue index="{index}"><measuredValue><basicData xsi:type="TrafficSpeed">
        <averageVehicleSpeed numberOfInputValuesUsed="{vehicles}"><speed>{speed}</speed></averageVehicleSpeed>
        </basicData></measuredValue></measuredValue>"#
    )
}

/// Each site has two lanes whose weighted mean is its value, and a third without a speed.
fn snapshot(steps: std::ops::Range<usize>) -> String {
    let mut sites = String::new();
    for step in steps {
        for (sensor, id) in IDS.into_iter().chain(["elsewhere"]).enumerate() {
            let speed = value(step, sensor);
            let lanes = lane(1, 3, speed + 2.0) + &lane(2, 1, speed - 6.0) + &lane(3, 0, -1.0);
            sites += &format!(
                r#"<siteMeasurements><measurementSiteReference id="{id}"/>
                <measurementTimeDefault>{}+01:00</measurementTimeDefault>{lanes}</siteMeasurements>"#,
                time(step)
            );
        }
    }
    format!(
        r#"<d2LogicalModel xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance">
        <payloadPublication xsi:type="MeasuredDataPublication">{sites}</payloadPublication></d2LogicalModel>"#
    )
}

fn polling_folder(settings: &str) -> Folder {
    Folder::new(
        &fixture("int8"),
        &format!("[poll]\nevery_seconds = 1\n{settings}"),
    )
}

#[test]
fn snapshots_are_fetched_with_conditional_requests() {
    const VALIDATORS: &str = "ETag: \"third\"\r\nLast-Modified: Fri, 01 Mar 2024 00:00:00 GMT\r\n";
    let server = Server::start(vec![
        answer("200 OK", "", snapshot(0..2).as_bytes()),
        answer(
            "200 OK",
            "Content-Encoding: gzip\r\n",
            &gzip(gzip(snapshot(2..5))),
        ),
        answer("200 OK", VALIDATORS, &gzip(lines(5..6))),
    ]);
    let folder = polling_folder("");
    let service = folder.serve(&format!("--poll {}", server.url));
    eventually(|| server.requests().len() >= 5);
    assert_eq!(service.forecast_before(6), folder.expected(&table(6)));
    assert_eq!(service.health()["new_sensors"][0], "elsewhere");
    assert!(!service.log().contains("cannot poll"));
    let requests = server.requests();
    assert!(!requests[2].head.contains("if-none-match"));
    assert!(requests[4].head.contains("if-none-match: \"third\""));
    assert!(
        requests[4]
            .head
            .contains("if-modified-since: fri, 01 mar 2024")
    );
}

#[test]
fn the_sites_of_other_boxes_are_passed_over() {
    let one_more = snapshot(0..6).replacen("elsewhere", "far away", 1);
    let server = Server::start(vec![answer("200 OK", "", one_more.as_bytes())]);
    let folder = polling_folder("[readings]\nnew_sensors = 1");
    let service = folder.serve(&format!("--poll {}", server.url));
    eventually(|| service.accepted() == 42.0);
    assert_eq!(service.forecast_before(6), folder.expected(&table(6)));
    assert_eq!(service.dropped("unknown_sensor"), 0.0);
}

#[test]
fn the_starter_takes_the_sites_that_match_the_pattern() {
    let server = Server::start(vec![answer("200 OK", "", snapshot(0..2).as_bytes())]);
    let folder = Folder::new(&project_file("models/starter.fcg"), "step = 300");
    let service = folder.serve(&format!("--poll {} --new-sensor-pattern .*th", server.url));
    eventually(|| service.accepted() == 4.0);
    assert_eq!(service.forecast_before(2).len(), 2 * 12);
    assert_eq!(folder.archive().sensors(), ["north", "south"]);
    assert_eq!(service.dropped("unknown_sensor"), 0.0);
}

#[test]
fn a_failing_server_is_asked_less_often() {
    let server = Server::start(vec![
        answer("500 Internal Server Error", "", b""),
        answer("429 Too Many Requests", "Retry-After: 5\r\n", b""),
    ]);
    let service = polling_folder("").serve(&format!("--poll {}", server.url));
    eventually(|| service.log().contains("the server answered 500"));
    eventually(|| server.requests().len() >= 3 && !service.warns("cannot poll"));
    let requests = server.requests();
    assert!(requests[2].time - requests[1].time >= Duration::from_secs(5));
    assert!(!service.log().contains("hunter2"));
}

#[test]
fn a_bad_snapshot_is_refused_whole_and_the_service_goes_on() {
    let good = snapshot(0..6);
    let entities = "<!DOCTYPE a [<!ENTITY a \"aaaa\"><!ENTITY b \"&a;&a;&a;\">]><a>&b;</a>";
    let stalling = b"HTTP/1.1 200 OK\r\nContent-Length: 1000\r\n\r\n<d2LogicalModel>".to_vec();
    let cases = [
        (
            answer("200 OK", "", &gzip_bomb("<d2LogicalModel>")),
            "raise `max_bytes`",
        ),
        (
            answer("200 OK", "", &gzip(gzip(gzip(&good)))),
            "gzipped more than twice",
        ),
        (answer("200 OK", "", entities.as_bytes()), "the snapshot"),
        (
            answer(
                "200 OK",
                "ETag: \"cut\"\r\n",
                &good.as_bytes()[..good.len() / 2],
            ),
            "the snapshot",
        ),
        (
            answer("200 OK", "", snapshot(0..0).as_bytes()),
            "none of its 0 sites",
        ),
        (stalling, "timeout"),
    ];
    std::thread::scope(|scope| {
        for (bad, cause) in cases {
            let server = Server::start(vec![bad, answer("200 OK", "", good.as_bytes())]);
            scope.spawn(move || {
                let folder = polling_folder("max_bytes = 2_000_000\ntimeout_seconds = 5");
                let service = folder.serve(&format!("--poll {}", server.url));
                eventually(|| service.log().contains("cannot poll"));
                assert!(service.log().contains(cause), "{}", service.log());
                eventually(|| service.accepted() == 42.0);
                assert_eq!(service.dropped("repeated"), 0.0);
                assert!(!server.requests()[1].head.contains("if-none-match"));
            });
        }
    });
}
