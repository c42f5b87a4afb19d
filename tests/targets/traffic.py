"""Synthetic speeds for a model's sensors, with gaps and a silent sensor."""

import json
import random
import time
from dataclasses import dataclass
from pathlib import Path

from conftest import EDGE, run

# Later than any model's stored memory.
START = 1_800_000_000
STEP = 300
# Enough for a window, and then for a memory to check an interval.
STEPS = 30
END = START + STEPS * STEP


@dataclass
class Traffic:
    """The same readings in two forms."""

    file: Path
    # For each step, lines of `sensor,seconds,value`.
    steps: list[str]

    @property
    def lines(self) -> str:
        """All readings."""
        return "".join(self.steps)


def write_traffic(model: Path, folder: Path) -> Traffic:
    """Write the CSV file into `folder`. A starter gets 16 sensors, which are called by their rows."""
    sensors = json.loads(run(EDGE, "check", model, "--json"))["sensors"] or [str(row) for row in range(16)]
    rng = random.Random(1)
    rows = [["timestamp", *sensors]]
    steps = []
    for seconds in range(START, END, STEP):
        row = [time.strftime("%Y-%m-%dT%H:%M:%S", time.gmtime(seconds))]
        lines = ""
        for index, sensor in enumerate(sensors):
            if index == 5 or rng.random() < 0.05:
                row.append("")
            else:
                row.append(f"{25 + index % 40 + 5 * rng.random():.1f}")
                lines += f"{sensor},{seconds + 7},{row[-1]}\n"
        rows.append(row)
        steps.append(lines)
    file = folder / "speeds.csv"
    file.write_text("".join(",".join(row) + "\n" for row in rows))
    return Traffic(file, steps)
