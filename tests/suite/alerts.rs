//! The report's back-test of alert rules.

use crate::support::Folder;

const REPORT: &str = "report run data.csv -o report.html --alerts rules.toml";
/// Each sensor's speed dips under 45 once in two hours.
const RULES: &str = "
[[alert]]
name = '<dip>'
below = 45
within = '15min'
clear_after = '40min'

[[alert]]
name = 'never'
sensors = ['s1']
above = 200
within = '15min'

[[alert]]
name = 'always'
route = 'A1'
above = 1
within = '5min'
";

#[test]
fn the_report_says_what_each_rule_would_have_done() {
    let folder = Folder::trained();
    folder.write("rules.toml", RULES);
    folder.write("routes.csv", "route,sensor,length\nA1,s0,2\nA1,s1,3\n");
    folder.fails(REPORT, "rules.toml, line 14: the rule \"always\" names");
    let with_routes = format!("{REPORT} --routes routes.csv");
    let printed = folder.ok(&with_routes);
    let cells = |rule: &str| {
        let row = printed.lines().find(|row| row.trim().starts_with(rule));
        Vec::from_iter(row.unwrap().split_whitespace().skip(1))
    };
    assert_eq!(cells("never"), ["0.0", "-", "0", "-", "-", "-"]);
    // The test split is a little over a day, and has twelve dips for each of eight sensors.
    assert_eq!(cells("always")[..2], ["1.0", "100%"]);
    let jams: usize = cells("<dip>")[2].parse().unwrap();
    assert!((80..=104).contains(&jams), "{printed}");
    assert!(folder.text("report.html").contains("<td>&lt;dip&gt;</td>"));

    folder.write("rules.toml", RULES.replace("s1", "s11"));
    folder.fails(
        &with_routes,
        "line 8: the rule \"never\" names the sensor \"s11\"",
    );
}
