//! Rules from their text to their alerts and scores.

use std::path::Path;

use fcgaga_alerts::{
    Change, Observation, Outlook, Rule, RuleFile, Scope, Score, Scorer, Threshold, Tracker,
};

const JAM: &str = "[[alert]]\nname = \"Jam\"\nbelow = 35\nwithin = \"10min\"\nchance = 0.6\n";
const SILENT: f32 = f32::NAN;

fn parse(text: &str) -> Result<RuleFile, String> {
    RuleFile::parse(text, Path::new("rules.toml")).map_err(|error| error.to_string())
}

/// One sensor with steps of five minutes, under the rule [`JAM`].
struct Road {
    rules: Vec<Rule>,
    tracker: Tracker,
}

impl Road {
    fn new() -> Self {
        Self {
            rules: parse(JAM).unwrap().rules,
            tracker: Tracker::default(),
        }
    }

    /// Each forecast has an interval of 10 to either side. So the chance of a jam is 0.6 at a
    /// forecast of 33.2, and 0.3 at 38.9.
    fn judge(&mut self, step: usize, reading: f32, forecast: [f32; 3]) -> Option<Change> {
        let bands = [0.0, -10.0, 10.0].map(|shift| forecast.map(|value| value + shift));
        let outlook = Outlook {
            time: 300 * step as i64,
            origin: &step.to_string(),
            step_seconds: 300,
            times: &["+5", "+10", "+15"].map(String::from),
            sensors: &["north".into()],
            readings: &[reading],
            values: bands.as_flattened(),
            routes: &[],
        };
        let transitions = self.tracker.judge(&self.rules, &outlook);
        assert!(transitions.len() <= 1);
        transitions.first().map(|transition| transition.reason)
    }

    /// Takes a reading and a level forecast for each step, and returns the steps with a change.
    fn run(&mut self, steps: &[(f32, f32)]) -> Vec<(usize, Change)> {
        let mut changes = Vec::new();
        for (step, &(reading, forecast)) in steps.iter().enumerate() {
            let change = self.judge(step, reading, [forecast; 3]);
            changes.extend(change.map(|change| (step, change)));
        }
        changes
    }
}

#[test]
fn a_chance_that_wavers_around_the_rules_raises_one_alert() {
    let forecasts = [34, 33, 34, 33, 38, 38, 38, 38, 60, 60, 33, 39, 39, 39, 34];
    let steps = forecasts.map(|forecast| (50.0, forecast as f32));
    let changes = Road::new().run(&steps);
    assert_eq!(changes, [(1, Change::Likely), (13, Change::Calm)]);
}

#[test]
fn an_alert_stands_while_the_readings_cross_the_threshold() {
    let mut steps = vec![(50.0, 20.0)];
    steps.extend([(30.0, 60.0); 5]);
    steps.extend([(60.0, 60.0); 3]);
    let changes = Road::new().run(&steps);
    assert_eq!(changes, [(0, Change::Likely), (8, Change::Calm)]);
}

#[test]
fn a_rule_looks_only_as_far_as_its_lead_time() {
    let mut road = Road::new();
    assert_eq!(road.judge(0, 60.0, [60.0, 60.0, 25.0]), None);
    assert_eq!(road.judge(1, 60.0, [60.0, 25.0, 5.0]), Some(Change::Likely));
    let prospect = &road.tracker.alerts().next().unwrap().prospect;
    assert_eq!(prospect.expected.as_deref(), Some("+10"));
    assert_eq!(prospect.forecast, 25.0);
    assert!((prospect.chance - 0.9).abs() < 1e-5);
}

#[test]
fn a_silent_sensor_raises_nothing_and_keeps_its_alert_for_twelve_steps() {
    let mut steps = vec![(SILENT, 20.0), (20.0, 20.0)];
    steps.extend([(SILENT, 60.0); 14]);
    let changes = Road::new().run(&steps);
    assert_eq!(changes, [(1, Change::Likely), (13, Change::NoReadings)]);
}

#[test]
fn revisions_change_an_alert_at_most_once_for_an_origin() {
    let mut road = Road::new();
    assert_eq!(road.judge(0, SILENT, [20.0; 3]), None);
    assert_eq!(road.judge(0, 20.0, [20.0; 3]), Some(Change::Likely));
    for step in [0, 0, 0, 0, 1, 2] {
        assert_eq!(road.judge(step, 60.0, [60.0; 3]), None);
    }
    assert_eq!(road.judge(3, 60.0, [60.0; 3]), Some(Change::Calm));
    assert_eq!(road.judge(3, 20.0, [20.0; 3]), None);
    assert_eq!(road.judge(4, 20.0, [20.0; 3]), Some(Change::Likely));
}

#[test]
fn an_alert_clears_after_the_clock_was_set_back() {
    let mut road = Road::new();
    road.judge(1000, 20.0, [20.0; 3]);
    assert_eq!(road.run(&[(60.0, 60.0); 4]), [(3, Change::Calm)]);
}

#[test]
fn an_alert_ends_with_its_rule() {
    for text in [JAM.replace("Jam", "Other"), format!("{JAM}sensors = [7]")] {
        let mut road = Road::new();
        road.judge(0, 20.0, [20.0; 3]);
        road.rules = parse(&text).unwrap().rules;
        assert_eq!(road.judge(1, 60.0, [60.0; 3]), Some(Change::RuleRemoved));
    }
}

/// `#` is a jam or an alert, `.` is none, and a space is unknown.
fn score(jams: &str, alerts: &str) -> Score {
    let known = |mark: char| (mark != ' ').then_some(mark == '#');
    let mut scorer = Scorer::new(1, 3, 2);
    for (jam, alert) in jams.chars().zip(alerts.chars()) {
        scorer.add(&[Observation {
            is_jammed: known(jam),
            has_alert: known(alert),
        }]);
    }
    scorer.finish()
}

#[test]
fn alerts_are_scored_against_the_jams() {
    //          caught   false    late    missed   too early  unknown  last
    let jams = "...##.#............###......#............#.....    .....#.";
    let alerts = ".#######..##........###............#######.....#......#   ";
    let expected = Score {
        origins: 55,
        alerts: 6,
        right: 3,
        wrong: 2,
        jams: 4,
        warnings: vec![2, 6],
        late: 1,
    };
    let found = score(jams, alerts);
    assert_eq!(found, expected);
    assert_eq!(found.median_warning(), Some(4.0));
}

#[test]
fn an_alert_that_is_left_from_a_jam_warns_only_from_its_end() {
    assert_eq!(score("..####...#", ".#########").warnings, [1, 3]);
}

#[test]
fn a_file_from_windows_is_read_with_its_defaults() {
    let text = "\u{feff}# Ours\r\n[[alert]]\r\nname = 'Süd'\r\nsensors = [773869, \"007\", 773869]\r\n\
                above = 1_200.5\r\nwithin = \"1 hour\"\r\nclear_after = \"20min\"\r\n";
    let expected = Rule {
        name: "Süd".into(),
        line: 2,
        scope: Scope::Sensors(vec!["007".into(), "773869".into()]),
        threshold: Threshold::Above(1200.5),
        within_seconds: 3600,
        chance: 0.5,
        clear_after_seconds: Some(1200),
    };
    assert_eq!(parse(text).unwrap().rules, [expected]);
}

#[test]
fn a_bad_file_is_refused_with_the_line_and_the_fix() {
    let with = |old: &str, new: &str| JAM.replace(old, new);
    for (text, line, fix) in [
        (with("0.6", "60"), 5, "like 0.6 for 60%"),
        (with("0.6", "nan"), 5, "between 0 and 1"),
        (with("0.6", "0,6"), 5, "rules are TOML"),
        (with("\"10min\"", "10"), 4, "with its unit"),
        (with("10min", "10"), 4, "with its unit"),
        (with("10min", "-5min"), 4, "with its unit"),
        (with("35", "\"35 mph\""), 3, "without quotes or unit"),
        (with("35", "1e99"), 3, "as a number"),
        (with("below", "under"), 3, "no key \"under\"; use name,"),
        (with("below = 35\n", ""), 1, "add a line like below = 35"),
        (with("name = \"Jam\"\n", ""), 1, "has no `name`"),
        (with("Jam", " "), 2, "1 to 200 characters"),
        (with("[[alert]]", "[alert]"), 1, "the line [[alert]]"),
        (with("[[alert]]", "[[rule]]"), 1, "the line [[alert]]"),
        (format!("{JAM}above = 70"), 6, "make two rules"),
        (
            format!("{JAM}sensors = [1]\nroute = 'a'"),
            7,
            "make two rules",
        ),
        (format!("{JAM}sensors = []"), 6, "leave it out"),
        (format!("{JAM}sensors = 'a,b'"), 6, "write a list"),
        (JAM.repeat(2), 6, "on line 1 has this name too"),
    ] {
        let message = parse(&text).unwrap_err();
        assert!(
            message.starts_with(&format!("rules.toml, line {line}: ")),
            "{message}"
        );
        assert!(message.contains(fix), "{message}");
    }
    assert!(parse("# Nothing").unwrap_err().contains("it has no rules"));
}

#[test]
fn rules_are_checked_against_the_model_and_the_routes() {
    let jam = parse(&format!("{JAM}sensors = ['nort']")).unwrap();
    let drive = parse(&format!("{JAM}route = 'A1'")).unwrap();
    jam.check_lead_times(300, 2).unwrap();
    jam.check_chances(3).unwrap();
    drive.check_routes(&["A1"]).unwrap();
    for (checked, fix) in [
        (jam.check_lead_times(30, 12), "from 30s to 6m ahead"),
        (jam.check_lead_times(3600, 12), "from 1h to 12h ahead"),
        (jam.check_sensors(&["north".into()]), "such as \"north\""),
        (jam.check_chances(1), "gives no intervals"),
        (drive.check_routes(&[]), "--routes"),
        (drive.check_routes(&["A2"]), "such as \"A2\""),
    ] {
        let message = checked.unwrap_err().to_string();
        assert!(message.starts_with("rules.toml, line 1: the rule \"Jam\""));
        assert!(message.contains(fix), "{message}");
    }
}
