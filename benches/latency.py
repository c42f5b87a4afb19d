"""One forecast on our runtime and on its peers: latency, cold start, peak memory and accuracy.

Every engine runs in a process of its own, on the same test windows. A peer is tried with each of its settings, and the
fastest is shown. It needs Linux, `fcgaga`, and the packages in `benches/requirements.txt`.
"""

import argparse
import json
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import workload

BENCHES = Path(__file__).resolve().parent
BUILD = Path(os.environ.get("CARGO_TARGET_DIR", BENCHES.parent / "target")).resolve() / "timers"
RELEASE = "a718f91"
# A memory closes a knot at every sixth step, so times are averaged in runs of six.
STEPS_IN_A_KNOT = 6


@dataclass(frozen=True)
class Setting:
    """One way to run the model. Of those that share a row of the table, the fastest is shown."""

    row: str
    engine: str
    file: str

    def is_peer(self) -> bool:
        """Whether the engine is another than ours."""
        return self.engine not in ("fcgaga", "release")


OURS = Setting("fcgaga int8", "fcgaga", "int8.fcg")
# The first release's default model on that release's runtime.
RELEASED = Setting(f"Release {RELEASE}, its default", "release", str(BUILD / RELEASE / "models/metr-la.fcg"))
SETTINGS = [
    OURS,
    Setting("fcgaga f16", "fcgaga", "f16.fcg"),
    Setting("fcgaga f32", "fcgaga", "f32.fcg"),
    Setting("ONNX Runtime int8", "ort", "dynamic.onnx"),
    Setting("ONNX Runtime int8", "ort", "static.onnx"),
    Setting("ONNX Runtime f32", "ort", "f32.onnx"),
    Setting("OpenVINO int8", "openvino-f32", "static.onnx"),
    Setting("OpenVINO int8", "openvino-bf16", "static.onnx"),
    Setting("OpenVINO bf16", "openvino-bf16", "f32.onnx"),
    Setting("OpenVINO f32", "openvino-f32", "f32.onnx"),
    Setting("rten int8", "rten", "dynamic.onnx"),
    Setting("rten f32", "rten", "folded.onnx"),
    Setting("tract f32", "tract", "f32.onnx"),
]
TIMERS = {
    "fcgaga": BUILD / "release/time-fcg",
    "rten": BUILD / "release/time-rten",
    "release": BUILD / RELEASE / "target/release/time-fcg",
}


@dataclass
class Round:
    """What one process measured."""

    milliseconds: float
    # From opening the model file to the end of the first forecast.
    cold_ms: float
    peak_kb: float
    mae: float


@dataclass
class Trial:
    """A setting on some threads."""

    setting: Setting
    threads: int
    rounds: list[Round] = field(default_factory=list)

    def run(self, folder: Path, environment: dict[str, str]) -> None:
        """Add a round."""
        engine = self.setting.engine
        program = [TIMERS[engine]] if engine in TIMERS else [sys.executable, BENCHES / "peers.py", engine]
        arguments = [*program, folder / self.setting.file, self.threads, folder]
        printed = subprocess.run(list(map(str, arguments)), env=environment, check=True, stdout=subprocess.PIPE)
        measured = json.loads(printed.stdout)
        means = np.reshape(measured["times"], (-1, STEPS_IN_A_KNOT)).mean(1)
        self.rounds.append(Round(float(np.median(means)), measured["cold_ms"], measured["peak_kb"], score(folder)))

    def try_once(self, folder: Path, environment: dict[str, str]) -> bool:
        """Add the first round. A peer that cannot run the model is left out, with a note."""
        try:
            self.run(folder, environment)
        except subprocess.CalledProcessError:
            if not self.setting.is_peer():
                raise
            print(f"left out, as it failed: {self.setting.engine} on {self.setting.file}", flush=True)
        return bool(self.rounds)

    def latency(self) -> float:
        """That of the best round, so that a slow spell of the machine decides nothing."""
        return min(each.milliseconds for each in self.rounds)


def score(folder: Path) -> float:
    """The MAE of the forecasts that the last engine left. Each sensor's bounds, if any, follow its forecast."""
    targets = np.fromfile(folder / "targets.f32", np.float32).reshape(-1, workload.STEPS)
    forecasts = np.fromfile(folder / "forecasts.f32", np.float32).reshape(len(targets), -1)
    return float(np.abs(forecasts[:, : workload.STEPS] - targets)[targets != 0].mean())


def cargo_build(package: Path, target: Path, *flags: str) -> None:
    """Build the timers."""
    manifest = ["--manifest-path", str(package / "Cargo.toml"), "--target-dir", str(target)]
    subprocess.run(["cargo", "build", "--quiet", "--release", *manifest, *flags], check=True)


def build_released_timer() -> None:
    """Build the same timer within a copy of the first release."""
    tree = BUILD / RELEASE
    if not tree.exists():
        archive = subprocess.run(["git", "archive", RELEASE], cwd=BENCHES.parent, check=True, stdout=subprocess.PIPE)
        tree.mkdir(parents=True)
        subprocess.run(["tar", "-x"], cwd=tree, input=archive.stdout, check=True)
    shutil.copytree(BENCHES / "timers", tree / "benches/timers", dirs_exist_ok=True)
    cargo_build(tree / "benches/timers", tree / "target", "--no-default-features")


def hide_avx512() -> dict[str, str]:
    """The environment in which a process finds nothing newer than AVX2."""
    library = BUILD / "avx2_only.so"
    subprocess.run(["cc", "-O2", "-shared", "-fPIC", BENCHES / "tools/avx2_only.c", "-o", library], check=True)
    return {"LD_PRELOAD": str(library)}


def plan(options: argparse.Namespace, remembers: bool) -> list[Trial]:
    """All settings that the CPU has, on each number of threads."""
    settings = [setting for setting in SETTINGS if not (options.avx2 and "bf16" in setting.engine)]
    if remembers:
        settings.insert(1, RELEASED)
    trials = [Trial(setting, threads) for setting in settings for threads in range(1, options.threads + 1)]
    return [trial for trial in trials if trial.threads == 1 or trial.setting.engine != "tract"]


def contenders(trials: list[Trial]) -> list[Trial]:
    """Those that are worth another round: ours, and a peer within twice the time of the fastest."""
    peers = [trial for trial in trials if trial.setting.is_peer()]
    fastest_peer = {
        threads: min(t.latency() for t in peers if t.threads == threads) for threads in {t.threads for t in peers}
    }
    return [trial for trial in trials if trial not in peers or trial.latency() < 2 * fastest_peer[trial.threads]]


def fastest(trials: list[Trial], row: str, threads: int) -> Trial | None:
    """The best setting of a row."""
    found = [trial for trial in trials if trial.setting.row == row and trial.threads == threads]
    return min(found, key=Trial.latency, default=None)


def print_table(trials: list[Trial]) -> None:
    """Print Markdown."""
    print("| Engine | 1 thread, ms | Times our int8 | 2 threads, ms | Cold start, ms | Peak memory, MB | MAE |")
    print("|---" * 7 + "|")
    ours = trials[0].latency()
    for row in dict.fromkeys(trial.setting.row for trial in trials):
        one = fastest(trials, row, 1)
        two = fastest(trials, row, 2)
        assert one
        cells = [
            row,
            f"{one.latency():.3f}",
            f"{one.latency() / ours:.2f}",
            f"{two.latency():.3f}" if two else "-",
            f"{statistics.median(each.cold_ms for each in one.rounds):.1f}",
            f"{one.rounds[0].peak_kb / 1e3:.1f}",
            f"{one.rounds[0].mae:.3f}",
        ]
        print(f"| {' | '.join(cells)} |", flush=True)


def compare(model: Path, table: workload.Table, options: argparse.Namespace, folder: Path) -> None:
    """Time one model on all engines, which take turns."""
    workload.prepare(model, table, folder)
    for precision in ["int8", "f16", "f32"]:
        export = [options.fcgaga, "export", model, "-o", folder / f"{precision}.fcg", "--precision", precision]
        subprocess.run(export, check=True, stdout=subprocess.DEVNULL)
    environment = os.environ | (hide_avx512() if options.avx2 else {})
    trials = plan(options, remembers=(folder / "memory.f32").exists())
    trials = [trial for trial in trials if trial.try_once(folder, environment)]
    for _ in range(1, options.rounds):
        for trial in contenders(trials):
            trial.run(folder, environment)
    print(f"\n{model}{', AVX2 alone' if options.avx2 else ''}\n")
    print_table(trials)


def main() -> None:
    """Print a table for each model."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="METR-LA as a CSV file")
    parser.add_argument("models", type=Path, nargs="+", help="ONNX files")
    parser.add_argument("--avx2", action="store_true", help="hide AVX-512 from all engines")
    parser.add_argument("--threads", type=int, choices=[1, 2], default=2, help="the most threads to try")
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--fcgaga", default="fcgaga", help="the program that writes the .fcg files")
    options = parser.parse_args()

    cargo_build(BENCHES / "timers", BUILD, "--features", "rten")
    build_released_timer()
    table = workload.Table.read(options.data)
    for model in options.models:
        with tempfile.TemporaryDirectory() as folder:
            compare(model, table, options, Path(folder))


if __name__ == "__main__":
    main()
