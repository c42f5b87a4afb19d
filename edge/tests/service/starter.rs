//! The starter, from the command line.

use std::net::UdpSocket;

use crate::readings::*;
use crate::support::*;

const STATE: &str = "--state state --http 127.0.0.1:0 --clock data --config config.toml";

fn serve(folder: &Folder, flags: &str) -> Service {
    Service::start(&mut folder.command(&format!("serve {flags} {STATE}")))
}

#[test]
fn a_replay_gives_what_forecast_does_also_after_a_kill() {
    let folder = Folder::new(&project_file("models/starter.fcg"), "");
    let expected = folder.expected(&table(30));
    let service = serve(&folder, "starter --step 5min");
    for route in ["/", "/metrics"] {
        assert_eq!(service.get(route).status, 200);
    }
    assert_eq!(service.get("/v1/forecast").status, 503);
    folder.ok(&format!("replay data.csv --to {}", service.client.url));
    assert_eq!(service.forecast_before(30), expected);
    assert!(service.log().contains("joined: \"007\", \"north\""));
    drop(service);

    let service = serve(&folder, "model.fcg");
    assert_eq!(service.forecast_before(30), expected);
    assert_eq!(service.health()["starter"], true);
    let forecast = service.get("/v1/forecast").json();
    assert_eq!(forecast["sensors"]["north"]["starter"], true);
}

#[test]
fn a_datagram_makes_a_sensor() {
    let folder = Folder::new(&[], "step = \"5min\"");
    let service = serve(&folder, "starter --udp 127.0.0.1:0");
    let socket = UdpSocket::bind("127.0.0.1:0").unwrap();
    let datagram = b"400123,1,9,60,70,2024-03-01 00:00:30";
    socket.send_to(datagram, service.udp_address()).unwrap();
    eventually(|| service.accepted() == 1.0);
    let rows = service.forecast_before(1);
    assert_eq!(rows.len(), 12);
    assert!(rows[0].contains(",400123,"));
}

#[test]
fn a_bad_step_or_pattern_is_refused() {
    let folder = Folder::new(&fixture("int8"), "");
    let fails = |flags: &str, cause: &str| folder.fails(&format!("serve {flags} {STATE}"), cause);
    fails("starter", "pass one like --step 5min");
    fails("starter --step 30s", "one minute to one hour");
    fails("starter --step 2h", "one minute to one hour");
    fails("model.fcg --step 1h", "its step is 5m, but --step");
    fails("absent.fcg --or-starter", "give the starter a step");
    fails("absent.fcg --step 5min", "absent.fcg");

    // Until a sensor has been heard, a wrong step can be put right.
    drop(serve(&folder, "starter --step 1h"));
    serve(&folder, "starter --step 5min").post(lines(0..2));
    fails("starter --step 1h", "give it a new --state folder");

    folder.write("config.toml", "[readings]\nnew_sensor_pattern = \"a)|(b\"");
    fails("starter", "config.toml, line 2");
    folder.write("config.toml", "step = \"soon\"");
    fails("starter", "write a step like");
}

#[test]
fn the_starter_stands_in_while_there_is_no_model_file() {
    let folder = Folder::new(
        &fixture("int8"),
        "step = \"5min\"\ntimezone = \"Europe/Berlin\"",
    );
    let service = serve(&folder, "installed.fcg --or-starter");
    service.post(lines(0..20));
    let of_starter = service.forecast_before(20);

    folder.write("installed.fcg", fixture("int8"));
    eventually(|| service.health()["starter"] == false);
    assert_eq!(service.forecast_before(20), folder.expected(&table(20)));
    assert!(!service.get("/v1/forecast").text.contains("starter"));

    std::fs::remove_file(folder.path("installed.fcg")).unwrap();
    eventually(|| service.health()["starter"] == true);
    assert_eq!(service.forecast_before(20), of_starter);
}

#[test]
fn a_new_detector_is_marked_beside_a_trained_model() {
    let folder = Folder::new(&fixture("int8"), "");
    let service = folder.serve("");
    service.post(lines(0..8) + &line("new", &time(6), 50) + &line("new", &time(7), 52));
    assert_eq!(service.forecast_before(8), folder.expected(&table(8)));
    let forecast = service.get("/v1/forecast").json();
    assert_eq!(forecast["new_sensors"]["new"]["starter"], true);
    assert_eq!(forecast["sensors"]["north"].get("starter"), None);
    assert_eq!(service.metric("sensors{state=\"live\"}"), 7.0);
    assert_eq!(service.metric("sensor_starter{sensor=\"new\"}"), 1.0);
    assert_eq!(service.metric("starter_sensors"), 1.0);
}
