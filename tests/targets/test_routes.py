"""The shipped model's travel times, on METR-LA's test split."""

import json
import sys

from conftest import DATA, EDGE, ROOT, needs_data, run


@needs_data
def test_travel_times_beat_a_message_sign_and_their_intervals_hold():
    data = [DATA / "metr-la/metr-la.csv.gz", "--routes", DATA / "metr-la/routes.csv"]
    script = [sys.executable, ROOT / "benches/routes.py", "--program", EDGE, "--json"]
    results = json.loads(run(*script, ROOT / "models/metr-la.fcg", *data, "--pieces", "3", "10"))
    ratios = {(result["pieces"], result["departure"]): result["ratio"] for result in results}
    assert ratios["all", 15] <= 0.75
    for result in results:
        assert 0.75 <= result["held"] <= 0.85, result
