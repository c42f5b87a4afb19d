//! `fcgaga demo`

use crate::support::{Folder, overall_mae};

#[test]
fn the_demo_runs_every_stage_and_its_next_command_works() {
    let folder = Folder::new();
    let printed = folder.ok("demo");
    for part in [
        "same time last week",
        "than the starter's",
        "tract f32",
        "edge int8",
        "Forecast from 2023-11-15T12:00:00",
    ] {
        assert!(printed.contains(part), "{printed}");
    }
    let metrics = folder.json("fcgaga-demo/metrics.json");
    for baseline in ["last_reading", "last_week"] {
        assert!(overall_mae(&metrics) < overall_mae(&metrics["baselines"][baseline]));
    }
    let last_line = printed.lines().last().unwrap();
    let next = last_line.trim().strip_prefix("fcgaga ").unwrap();
    assert_eq!(folder.ok(next).lines().count(), 1 + 21 * 12);
    folder.fails("demo --out fcgaga-demo", "already holds a run");
}
