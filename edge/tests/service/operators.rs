//! Travel times, JSON and DATEX II, from the commands and from the service.

use fcgaga_reader::{ReadOptions, read_table};
use serde_json::{Value, json};

use crate::readings::{IDS, fixture, lines, project_file, reading, remembering_model, table, time};
use crate::support::{Folder, SERVE, Service, eventually, rows};

const ROUTES: &str = "route,sensor,length\n\
    ring,north,4.5\nring,Süd,2\nring,007,0.5\n\"=A&B <\"\"1\"\">/#\\\",ramp,1\n";
const ODD_NAME: &str = "=A&B <\"1\">/#\\";
const TRIPS: &str = "routes model.fcg data.csv --routes routes.csv";
const FORECAST: &str = "forecast model.fcg data.csv";

fn folder_of(model: &[u8]) -> Folder {
    let folder = Folder::new(model, "");
    folder.write("routes.csv", ROUTES);
    folder.write("data.csv", table(20));
    folder
}

fn folder() -> Folder {
    folder_of(&remembering_model())
}

fn json_of(folder: &Folder, line: &str) -> Value {
    serde_json::from_str(&folder.ok(&format!("{line} --format json"))).unwrap()
}

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap()
}

/// The number in the first element of this name.
fn first_in(xml: &str, name: &str) -> f64 {
    let (_, rest) = xml.split_once(&format!("<{name}>")).unwrap();
    rest.split('<').next().unwrap().parse().unwrap()
}

#[test]
fn the_minutes_are_those_of_a_driver_at_the_forecast_speeds() {
    let folder = folder();
    let sensors = &json_of(&folder, FORECAST)["sensors"];
    let printed = folder.ok(&format!("{TRIPS} --above 9"));
    let mut lines = printed.lines();
    let header = "origin,route,departure,minutes,lower,upper,dead_sensors,p_above";
    assert_eq!(lines.next(), Some(header));
    for departure in 0..4 {
        let mut minutes = 0.0;
        for (id, length) in [("north", 4.5), ("Süd", 2.0), ("007", 0.5)] {
            let step = (departure + (minutes / 5.0) as usize).min(3);
            minutes += 60.0 * length / number(&sensors[id]["forecast"][step]);
        }
        let cells = Vec::from_iter(lines.next().unwrap().split(','));
        let cell = |column: usize| cells[column].parse::<f64>().unwrap();
        assert_eq!(cells[..3], [&time(19), "ring", &time(20 + departure)]);
        assert!((cell(3) - minutes).abs() < 1e-4, "{cells:?} {minutes}");
        assert!(cell(4) < minutes && minutes < cell(5), "{cells:?}");
        assert_eq!(cells[6], "0");
    }
    assert!(lines.next().unwrap().contains(r#","'=A&B <""1"">/#\","#));
}

#[test]
fn metres_a_second_go_with_metres() {
    let folder = folder();
    let in_miles = json_of(&folder, TRIPS)["routes"][ODD_NAME]["minutes"][0].clone();
    folder.write("routes.csv", "route,sensor,length\nslip,ramp,3600\n");
    let in_metres = json_of(&folder, &format!("{TRIPS} --unit m/s"));
    assert_eq!(in_metres["routes"]["slip"]["minutes"][0], in_miles);
}

#[test]
fn a_model_without_intervals_leaves_the_bounds_empty() {
    let folder = folder_of(&fixture("int8"));
    assert!(folder.ok(TRIPS).lines().nth(1).unwrap().ends_with(",,,0"));
    folder.fails(&format!("{TRIPS} --above 9"), "no intervals");
}

#[test]
fn a_spreadsheets_file_of_routes_gives_the_same() {
    let folder = folder();
    folder.write(
        "routes.csv",
        "route,sensor,length\na,north,4.5\na,Süd,2\nb,007,1\n",
    );
    let expected = folder.ok(TRIPS);
    let saved = "\u{feff}Routes of 2024;;\r\nLength;Note;Route;Sensor\r\n\
        4,5;bridge;a;north\r\n;;;\r\n1;;b;007\r\n2;;a; Süd\r\n";
    folder.write("routes.csv", saved);
    assert_eq!(folder.ok(TRIPS), expected);
}

#[test]
fn a_bad_file_of_routes_is_refused_with_its_line() {
    let folder = folder();
    for (row, expected) in [
        ("a,nowhere,1", "the model has no sensor \"nowhere\""),
        ("a,7,1", "the model has no sensor \"7\""),
        ("a,north,0", "\"0\" is no length"),
        ("a,north,-1", "\"-1\" is no length"),
        ("a,north,NaN", "\"NaN\" is no length"),
        ("a,north,1e40", "\"1e40\" is no length"),
        ("a,north,2 km", "\"2 km\" is no length"),
        ("a,north,", "\"\" is no length"),
        ("a,north,1,5", "this row has more cells"),
        ("a,,1", "this row has no sensor"),
        (",north,1", "this row has no route"),
    ] {
        folder.write(
            "routes.csv",
            format!("route,sensor,length\na,east,1\n{row}\n"),
        );
        let expected = format!("routes.csv, line 3: {expected}");
        folder.fails(TRIPS, &expected);
        folder.fails(&format!("{SERVE} --routes routes.csv"), &expected);
    }
    folder.write("routes.csv", "a,north,1\n");
    folder.fails(TRIPS, "begin it with the line route,sensor,length");
    folder.write("routes.csv", "route,sensor,length\n");
    folder.fails(TRIPS, "it has no routes");
}

#[test]
fn counts_give_no_travel_times() {
    let speeds = folder();
    speeds.fails(&format!("{TRIPS} --unit vehicles"), "counts of vehicles");
    speeds.fails(&format!("{TRIPS} --unit bikes"), "need speeds");
    speeds.write("data.csv", table(20).replace(".5", "5"));
    speeds.fails(TRIPS, "look like counts");

    let counts = folder_of(&project_file("edge/tests/fixtures/counts.fcg"));
    counts.write("data.csv", table(170));
    counts.fails(TRIPS, "as a model of counts does");
    counts.fails(&format!("{SERVE} --routes routes.csv"), "need speeds");
}

#[test]
fn json_has_the_numbers_of_the_csv_and_a_list_for_several_origins() {
    let folder = folder();
    let json = folder.ok(&format!("{FORECAST} --format json --below 45"));
    assert_eq!(rows(&json), folder.expected_with("--below 45", &table(20)));
    let last = json_of(&folder, &format!("{FORECAST} --unit km/h"));
    assert_eq!(last["unit"], "km/h");
    let list = json_of(
        &folder,
        &format!("{FORECAST} --unit km/h --from {}", time(17)),
    );
    assert_eq!(list[0]["origin"], time(17));
    assert_eq!(list[2], last);
}

#[test]
fn datex2_has_its_own_units_and_is_never_read_as_measurements() {
    let folder = folder();
    let value = number(&json_of(&folder, FORECAST)["sensors"]["007"]["forecast"][0]);
    let datex2 = format!("{FORECAST} --format datex2");
    for (unit, element, factor, rounding) in [
        ("mph", "speed", 1.609_344, 0.006),
        ("km/h", "speed", 1.0, 0.006),
        ("m/s", "speed", 3.6, 0.006),
        ("vehicles", "vehicleFlowRate", 12.0, 0.5),
        ("percent", "percentage", 1.0, 0.006),
    ] {
        let xml = folder.ok(&format!("{datex2} --unit {unit}"));
        assert!(
            (first_in(&xml, element) - value * factor).abs() <= rounding,
            "{unit}"
        );
        assert_eq!(xml.matches("<forecast>true<").count(), 4 * IDS.len());
        folder.write("out.xml", xml);
        let error = read_table(&[folder.path("out.xml")], &ReadOptions::default()).unwrap_err();
        assert!(error.to_string().contains("not measurements"), "{error}");
    }
    folder.fails(&datex2, "the model has no unit");
    folder.fails(&format!("{datex2} --unit knots"), "a mere label");
    folder.fails(
        &format!("{datex2} --unit mph --below 3"),
        "no place for chances",
    );
    folder.fails(
        &format!("{datex2} --unit mph --from {}", time(17)),
        "one origin",
    );
}

#[test]
fn the_service_gives_what_the_commands_give() {
    let folder = folder();
    let flags = "--unit mph --supplier nl:A&B";
    folder.write("config.toml", "routes = \"routes.csv\"");
    let service = folder.serve(flags);
    assert_eq!(service.get("/v1/routes").status, 503);
    service.post(lines(0..20));
    service.close_before(20);

    let expected = json_of(&folder, &format!("{TRIPS} --above 9"));
    let served = service.get("/v1/routes?above=9").json();
    assert_eq!(served["routes"], expected["routes"]);
    assert_eq!(served["times"], expected["times"]);
    assert_eq!(service.get("/v1/forecast").json()["unit"], "mph");
    for (path, line) in [("forecast", FORECAST), ("routes", TRIPS)] {
        let xml = service.get(&format!("/v1/{path}?format=datex2")).text;
        assert_eq!(xml, folder.ok(&format!("{line} --format datex2 {flags}")));
        assert_eq!(service.get(&format!("/v1/{path}?format=csv")).status, 400);
    }
    let labels = r#"route="=A&B <\"1\">/#\\",lead_seconds="600",band="upper""#;
    let seconds = service.metric(&format!("route_travel_seconds{{{labels}}}"));
    let minutes = number(&expected["routes"][ODD_NAME]["upper"][1]);
    assert!((seconds - 60.0 * minutes).abs() < 1e-3);
    let notes = std::fs::read_to_string(folder.path("state/archive/fcgaga-data.toml")).unwrap();
    assert!(notes.contains("unit = \"mph\""), "{notes}");
}

#[test]
fn a_sensor_is_dead_after_three_silent_steps() {
    let folder = folder();
    let service = folder.serve("--routes routes.csv");
    service.post(lines(0..20));
    let mut data = table(20);
    for (step, dead) in [(20, json!([])), (21, json!([])), (22, json!(["Süd"]))] {
        service.post(String::from_iter(
            (0..6).map(|sensor| reading(step, sensor)),
        ));
        service.close_before(step + 1);
        let whole = table(step + 1);
        let (row, _) = whole.lines().last().unwrap().rsplit_once(',').unwrap();
        data += &format!("{row},\n");
        folder.write("data.csv", &data);
        let routes = &json_of(&folder, TRIPS)["routes"];
        assert_eq!(routes["ring"]["dead_sensors"], dead);
        assert_eq!(routes[ODD_NAME]["dead_sensors"], json!([]));
        assert_eq!(service.get("/v1/routes").json()["routes"], *routes);
    }
    assert_eq!(service.metric("route_dead_sensors{route=\"ring\"}"), 1.0);
    assert!(folder.ok(TRIPS).lines().nth(1).unwrap().ends_with(",1"));
}

#[test]
fn a_stuck_sensor_is_dead() {
    let folder = folder();
    let mut data = String::new();
    for (line, row) in table(40).lines().enumerate() {
        let (others, last) = row.rsplit_once(',').unwrap();
        data += &format!("{others},{}\n", if line > 10 { "55" } else { last });
    }
    folder.write("data.csv", data);
    let dead = |origin: usize| {
        let json = json_of(&folder, &format!("{TRIPS} --to {}", time(origin)));
        json["routes"]["ring"]["dead_sensors"].clone()
    };
    assert_eq!(dead(32), json!([]));
    assert_eq!(dead(33), json!(["Süd"]));
}

#[test]
fn a_new_model_gets_the_unit_and_one_of_counts_is_refused() {
    let folder = folder();
    let service = folder.serve("--unit km/h");
    assert_eq!(service.get("/v1/routes").status, 404);
    service.post(lines(0..20));
    service.close_before(20);
    let before = service.health()["model"].clone();
    folder.write("model.fcg", project_file("edge/tests/fixtures/counts.fcg"));
    eventually(|| service.health()["model"] != before);
    service.post(lines(20..200));
    service.close_before(200);
    assert_eq!(service.get("/v1/forecast").json()["unit"], "km/h");

    let folder = folder_of(&remembering_model());
    let service = folder.serve("--routes routes.csv");
    folder.write("model.fcg", project_file("edge/tests/fixtures/counts.fcg"));
    eventually(|| service.get("/healthz").text.contains("need speeds"));
}

#[test]
fn with_the_starter_a_route_waits_for_its_sensors() {
    let folder = folder();
    let line = SERVE.replace(
        "model.fcg",
        "starter --step 5min --unit mph --routes routes.csv",
    );
    let service = Service::start(&mut folder.command(&line));
    service.post(String::from_iter((0..6).map(|sensor| reading(0, sensor))));
    service.close_before(1);
    let routes = &service.get("/v1/routes").json()["routes"];
    assert_eq!(routes["ring"]["minutes"], json!([]));
    assert_eq!(routes["ring"]["dead_sensors"], json!(["Süd"]));
    assert_eq!(routes[ODD_NAME]["starter"], true);
    assert!(service.warns("sensor \"Süd\" has not joined"));

    service.post(lines(1..2));
    service.close_before(2);
    let routes = &service.get("/v1/routes").json()["routes"];
    assert!(number(&routes["ring"]["minutes"][0]) > 0.0);
    assert!(!service.warns("has not joined"));
    for path in ["forecast", "routes"] {
        let xml = service.get(&format!("/v1/{path}?format=datex2")).text;
        assert!(xml.contains("<sourceIdentification>starter<"), "{xml}");
    }
    let printed = folder.ok("routes starter data.csv --routes routes.csv --unit mph");
    assert_eq!(printed.lines().count(), 1 + 2 * 12);
}
