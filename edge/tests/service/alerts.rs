//! Alerts, and what the page is told.

use serde_json::{Value, json};

use crate::readings::{IDS, fixture, line, remembering_model, time};
use crate::support::{Folder, SERVE, Service};

const FLAGS: &str = "--alerts rules.toml";
const RULES: &str = r#"
[[alert]]
name = "Jam <b>"
sensors = ["north"]
below = 35
within = "10min"
"#;

fn folder(rules: &str) -> Folder {
    let folder = Folder::new(&remembering_model(), "");
    folder.write("rules.toml", rules);
    folder
}

/// Sends and closes some steps, in which all sensors read about `speed`.
fn drive(service: &Service, steps: std::ops::Range<usize>, speed: usize) {
    let mut body = String::new();
    for step in steps.clone() {
        body.extend(IDS.map(|id| line(id, &time(step), speed + step % 2)));
    }
    service.post(body);
    service.close_before(steps.end);
}

/// Each event as its number, its kind and its reason, oldest first.
fn events(service: &Service) -> Vec<String> {
    let listing = service.get("/v1/alerts").json();
    let words = |event: &Value| {
        format!(
            "{} {} {}",
            event["sequence"], event["event"], event["reason"]
        )
    };
    let events = listing["events"].as_array().unwrap().iter().rev();
    events.map(|event| words(event).replace('"', "")).collect()
}

#[test]
fn an_alert_is_raised_and_cleared_once_across_kills() {
    let folder = folder(RULES);
    let service = folder.serve(FLAGS);
    drive(&service, 0..12, 60);
    assert_eq!(service.get("/v1/alerts").json()["alerts"], json!([]));
    drive(&service, 12..20, 10);
    let standing = service.get("/v1/alerts").json()["alerts"].clone();
    assert_eq!(standing[0]["sensor"], "north");
    assert_eq!(standing[0]["below"], 35.0);
    assert_eq!(standing[0]["reading"], 11.0);
    drop(service);

    let service = folder.serve(FLAGS);
    assert_eq!(service.get("/v1/alerts").json()["alerts"], standing);
    assert_eq!(service.metric("alerts{rule=\"Jam <b>\"}"), 1.0);
    assert_eq!(
        service.metric("alert{rule=\"Jam <b>\",sensor=\"north\"}"),
        1.0
    );
    assert!(!service.get("/").text.contains("Jam <b>"));
    drive(&service, 20..22, 10);
    drive(&service, 22..24, 60);
    assert_eq!(events(&service), ["1 raised likely"]);
    drop(service);

    let service = folder.serve(FLAGS);
    drive(&service, 24..34, 60);
    assert_eq!(events(&service), ["1 raised likely", "2 cleared calm"]);
    assert_eq!(service.metric("alerts{rule=\"Jam <b>\"}"), 0.0);
}

#[test]
fn a_slow_route_raises_an_alert_which_ends_with_its_rule() {
    let folder =
        folder("[[alert]]\nname = 'Slow'\nroute = 'A1'\nabove = 10\nwithin = '5min'\nchance = 0.6");
    folder.write(
        "routes.csv",
        "route,sensor,length\nA1,north,2\nA1,south,3\n",
    );
    folder.fails(
        &format!("{SERVE} {FLAGS}"),
        "rules.toml, line 1: the rule \"Slow\" names the unknown route",
    );
    let service = folder.serve("--alerts rules.toml --routes routes.csv");
    drive(&service, 0..12, 60);
    assert!(events(&service).is_empty());
    drive(&service, 12..20, 10);
    assert_eq!(service.get("/v1/alerts").json()["alerts"][0]["route"], "A1");
    drop(service);
    assert_eq!(
        events(&folder.serve("")),
        ["1 raised likely", "2 cleared rule_removed"]
    );
}

#[test]
fn old_readings_raise_no_alert_on_the_wall_clock() {
    let folder = folder(&RULES.replace("35", "500"));
    folder.write("history.csv", crate::readings::table(20));
    let live = SERVE.replace("--clock data", "--history history.csv");
    let service = Service::start(&mut folder.command(&format!("{live} {FLAGS}")));
    assert!(events(&service).is_empty());
    drop(service);
    assert_eq!(events(&folder.serve(FLAGS)), ["1 raised likely"]);
}

#[test]
fn a_rule_that_cannot_work_is_refused_or_warned_of() {
    let folder = folder(&RULES.replace("10min", "2h"));
    folder.fails(
        &format!("{SERVE} {FLAGS}"),
        "rules.toml, line 2: the rule \"Jam <b>\" looks 2h ahead",
    );
    folder.write("rules.toml", RULES.replace("north", "nort"));
    let service = folder.serve(FLAGS);
    assert!(service.warns("rules.toml, line 2: the rule \"Jam <b>\" names the sensor \"nort\""));
}

#[test]
fn damaged_alerts_are_set_aside() {
    let folder = folder(RULES);
    folder.write("state/alerts.json", "{\"version\":");
    let service = folder.serve(FLAGS);
    drive(&service, 0..12, 10);
    assert_eq!(events(&service), ["1 raised likely"]);
    assert!(folder.path("state/alerts.damaged.json").exists());
}

#[test]
fn the_page_gets_places_and_only_what_has_changed() {
    let folder = Folder::new(&fixture("int8"), "colour_levels = [20, 30, 40]");
    let serve = format!("{SERVE} --positions places.csv");
    for (places, fault) in [
        (
            "id,lat,lon\nnorth,134,8\n",
            "places.csv, line 2: write the latitude",
        ),
        (
            "north,50,8\nnorth,51,8\n",
            "places.csv, line 2: an earlier line",
        ),
        ("other,50,8\n", "none of the model's sensors"),
    ] {
        folder.write("places.csv", places);
        folder.fails(&serve, fault);
    }
    folder.write(
        "places.csv",
        "Name;Lon;Lat;ID\nA1 Nord;8,5;50,1;north\n;0;0;007\n",
    );
    let service = folder.serve("--positions places.csv");
    drive(&service, 0..8, 60);
    let now = service.get("/page/now").json();
    assert_eq!(now["sensors"]["names"][1], "A1 Nord");
    assert_eq!(now["sensors"]["positions"][0], Value::Null);
    assert_eq!(now["sensors"]["positions"][1], json!([8.5, 50.1]));
    assert_eq!(now["network"]["scale"]["levels"], json!([20.0, 30.0, 40.0]));

    let version = |part: &str| format!("{part}={}", now[part]["version"].as_str().unwrap());
    let again = format!("/page/now?{}&{}", version("sensors"), version("network"));
    assert_eq!(service.get(&again).json()["network"], Value::Null);
    drive(&service, 8..9, 20);
    let next = service.get(&again).json();
    assert_eq!(next["network"]["frames"][0][1], 20.0);
    assert_eq!(next["sensors"], Value::Null);
}
