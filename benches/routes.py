"""Scores the travel times of `fcgaga-edge routes` against trips that are driven through the readings.

    python benches/routes.py MODEL DATA --routes FILE [--split validation] [--pieces N...] [--json]

DATA is a CSV file with a time and a column for each sensor, in which 0 is missing. A trip that meets a missing reading
is left out. The peer is a message sign, which adds up the last readings.
"""

import argparse
import csv
import io
import json
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Rows = NDArray[np.int64]
# Each piece is a sensor and a length.
Routes = dict[str, list[tuple[str, float]]]

WINDOW = 12
HORIZON = 12
METRES_IN_A_MILE = 1609.344
LONGEST_LINK_METRES = 3000.0


def read_routes(file: Path) -> Routes:
    routes: Routes = {}
    for row in csv.DictReader(file.read_text().splitlines()):
        routes.setdefault(row["route"], []).append((row["sensor"], float(row["length"])))
    return routes


def chain_routes(distances: Path, sensors: list[str]) -> Routes:
    """From rows of `from,to,metres`: the chains of nearest sensors that have three sensors of their own."""
    links: dict[str, tuple[float, str]] = {}
    for start, end, metres in csv.reader(distances.read_text().splitlines()):
        if start in sensors and end in sensors and 0 < float(metres) < LONGEST_LINK_METRES:
            links[start] = min(links.get(start, (np.inf, "")), (float(metres), end))
    chains = []
    for sensor in sensors:
        chain: dict[str, float] = {}
        while sensor in links and sensor not in chain:
            chain[sensor] = links[sensor][0] / METRES_IN_A_MILE
            sensor = links[sensor][1]
        chains.append(chain)
    routes: Routes = {}
    used: set[str] = set()
    for chain in sorted(chains, key=len, reverse=True):
        if len(chain.keys() - used) >= 3:
            routes[f"chain-{len(routes) + 1}"] = list(chain.items())
            used |= chain.keys()
    return routes


def cut(routes: Routes, count: int) -> Routes:
    """Each route's first, middle and last `count` pieces."""
    parts: Routes = {}
    for name, pieces in routes.items():
        spare = len(pieces) - count
        for first in sorted({0, spare // 2, spare}) if spare >= 0 else []:
            parts[f"{name}/{first}"] = pieces[first : first + count]
    return parts


def split_origins(steps: int, split: str) -> Rows:
    origins = np.arange(WINDOW - 1, steps - HORIZON)
    test_from = len(origins) - round(0.2 * len(origins))
    return origins[test_from:] if split == "test" else origins[round(0.7 * len(origins)) : test_from]


def forecast(args: argparse.Namespace, routes: Routes, first: str, last: str) -> Floats:
    """`[origins, routes, departures, 3]`: the minutes and their bounds."""
    with tempfile.NamedTemporaryFile("w", suffix=".csv") as file:
        rows = [(name, *piece) for name, pieces in routes.items() for piece in pieces]
        csv.writer(file).writerows([("route", "sensor", "length"), *rows])
        file.flush()
        command = [args.program, "routes", args.model, args.data, "--routes", file.name, "--from", first, "--to", last]
        printed = subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout
    table = pd.read_csv(io.BytesIO(printed), usecols=["minutes", "lower", "upper"])
    return np.asarray(table, dtype=np.float64).reshape(-1, len(routes), HORIZON, 3)


def drive(readings: pd.DataFrame, pieces: list[tuple[str, float]], departures: Rows, step_minutes: float) -> Floats:
    """The true minutes, or NaN."""
    minutes = np.zeros(len(departures))
    for sensor, length in pieces:
        speeds = np.append(readings[sensor].to_numpy(), np.nan)
        steps = departures + (np.nan_to_num(minutes) // step_minutes).astype(int)
        minutes += 60 * length / speeds[np.minimum(steps, len(speeds) - 1)]
    return minutes


def score(readings: pd.DataFrame, routes: Routes, origins: Rows, found: Floats, ahead: int) -> dict[str, float]:
    """For the departure `ahead` steps after the origin. `found` has these `routes`."""
    step_minutes = (pd.Timestamp(readings.index[1]) - pd.Timestamp(readings.index[0])).total_seconds() / 60
    truths = []
    signs = []
    for pieces in routes.values():
        truths.append(drive(readings, pieces, origins + ahead, step_minutes))
        signs.append(sum(60 * length / readings[sensor].ffill().to_numpy()[origins] for sensor, length in pieces))
    truth = np.stack(truths, axis=1)
    is_known = ~np.isnan(truth)
    minutes, lower, upper = np.moveaxis(found[:, :, ahead - 1], -1, 0)
    error = np.abs(minutes - truth)[is_known].mean()
    sign_error = np.abs(np.stack(signs, axis=1) - truth)[is_known].mean()
    is_held = (lower <= truth) & (truth <= upper)
    held_by_route = is_held.sum(axis=0) / is_known.sum(axis=0)
    return {
        "departure": ahead * step_minutes,
        "trips": int(is_known.sum()),
        "error": error,
        "sign_error": sign_error,
        "ratio": error / sign_error,
        "held": is_held[is_known].mean(),
        "least_held": held_by_route.min(),
        "most_held": held_by_route.max(),
        "longer": (truth > minutes)[is_known].mean(),
    }


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("model")
    parser.add_argument("data")
    source = parser.add_mutually_exclusive_group(required=True)
    source.add_argument("--routes", type=Path)
    source.add_argument("--distances", type=Path, help="chain routes from rows of from,to,metres")
    parser.add_argument("--split", choices=["validation", "test"], default="test")
    parser.add_argument("--pieces", type=int, nargs="+", default=[], help="also score parts of so many pieces")
    parser.add_argument("--program", default="target/release/fcgaga-edge")
    parser.add_argument("--json", action="store_true")
    return parser.parse_args()


def main() -> None:
    args = parse_arguments()
    readings = pd.read_csv(args.data, index_col=0).replace(0, np.nan)
    whole = read_routes(args.routes) if args.routes else chain_routes(args.distances, list(readings.columns))
    groups = {"all": whole} | {str(count): cut(whole, count) for count in args.pieces}
    together = {f"{group}:{name}": pieces for group, routes in groups.items() for name, pieces in routes.items()}
    origins = split_origins(len(readings), args.split)
    found = forecast(args, together, readings.index[origins[0]], readings.index[origins[-1]])
    results = []
    for group, routes in groups.items():
        own = found[:, [name.startswith(f"{group}:") for name in together]]
        for ahead in [1, 3, 6, 12]:
            results.append({"pieces": group, **score(readings, routes, origins, own, ahead)})
    print(json.dumps(results) if args.json else pd.DataFrame(results).round(3).to_string(index=False))


if __name__ == "__main__":
    main()
