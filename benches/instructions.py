"""Count the ARM instructions of one forecast under QEMU, on our runtime and on ONNX Runtime.

Counts are not times. Each of our forecasts is the model's self-test, so it also shows that the result has the host's
bits. It needs the cross tools of `.ci/run`, and the packages in `benches/requirements.txt`.
"""

import argparse
import json
import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import workload

ROOT = Path(__file__).resolve().parent.parent
TOOLS = ROOT / "benches/tools"
MODELS = [ROOT / "models/metr-la", ROOT / "models/metr-la-paper"]
# Each CPU, and our kernel for it.
CPUS = {"cortex-a57": "neon", "cortex-a76": "neon-dot"}
# Each CPU's part number.
PARTS = {"cortex-a57": "0xd07", "cortex-a76": "0xd0b"}
ORT_INT8_FILES = ["dynamic.onnx", "static.onnx", "signed.onnx"]


def build(arguments: list[str], folder: Path = ROOT, **environment: str) -> Path:
    """Build one program for ARM."""
    command = [str(ROOT / ".ci/cross"), *arguments, "--release", "--message-format=json-render-diagnostics"]
    log = subprocess.run(command, cwd=folder, env=os.environ | environment, check=True, stdout=subprocess.PIPE).stdout
    return Path([path for line in log.splitlines() if (path := json.loads(line).get("executable"))][-1])


def write_root(root: Path, part: str) -> Path:
    """Write the files that QEMU shows in place of the host's. ONNX Runtime crashes on the host's `/proc/cpuinfo`."""
    (root / "proc").mkdir(parents=True)
    (root / "lib").symlink_to("/usr/aarch64-linux-gnu/lib")
    core = f"CPU implementer\t: 0x41\nCPU architecture: 8\nCPU variant\t: 0x0\nCPU part\t: {part}\nCPU revision\t: 0\n"
    cores = [f"processor\t: {number}\n{core}\n" for number in range(os.cpu_count() or 1)]
    (root / "proc/cpuinfo").write_text("".join(cores))
    return root


class Emulator:
    """QEMU for aarch64 programs, with a plugin that counts."""

    def __init__(self, folder: Path) -> None:
        banner = subprocess.run(["qemu-aarch64", "--version"], check=True, stdout=subprocess.PIPE, text=True).stdout
        major = int(re.findall(r"version (\d+)", banner)[0])
        self.plugin = folder / "count.so"
        flags = ["-O2", "-shared", "-fPIC", f"-DPLUGIN_VERSION={1 if major < 9 else 2}"]
        subprocess.run(["cc", *flags, TOOLS / "count_instructions.c", "-o", self.plugin], check=True)
        self.roots = {cpu: write_root(folder / cpu, PARTS[cpu]) for cpu in CPUS}

    def count(self, cpu: str, *command: object) -> int:
        """All instructions of a program, from its start to its end."""
        qemu = ["qemu-aarch64", "-L", self.roots[cpu], "-cpu", cpu, "-plugin", self.plugin]
        return int(subprocess.run(list(map(str, [*qemu, *command])), check=True, stdout=subprocess.PIPE).stdout)


def count_ours(emulator: Emulator, cpu: str, kernel: str, **environment: str) -> list[int]:
    """For each model: a run with one forecast, less a run with none."""
    arguments = ["aarch64-unknown-linux-gnu", "build", "-p", "fcgaga-runtime", "--example", "self_test"]
    program = build(arguments, ROOT, **environment)
    counts = []
    for model in MODELS:
        command = [program, model.with_suffix(".fcg"), kernel]
        counts.append(emulator.count(cpu, *command, 1) - emulator.count(cpu, *command, 0))
    return counts


class OnnxRuntime:
    """Its makers' aarch64 build, and each model in each of its int8 forms."""

    def __init__(self, table: workload.Table, folder: Path) -> None:
        import onnxruntime

        self.folder = folder
        self.program = folder / "ort_forecast"
        subprocess.run(["aarch64-linux-gnu-gcc", "-O2", TOOLS / "ort_forecast.c", "-o", self.program], check=True)
        pip = [sys.executable, "-m", "pip", "install", "--quiet", "--no-deps", "--no-compile", "--target", str(folder)]
        for_arm = ["--platform", "manylinux_2_28_aarch64", "--only-binary", ":all:"]
        subprocess.run([*pip, *for_arm, f"onnxruntime=={onnxruntime.__version__}"], check=True)
        self.library = next(folder.glob("onnxruntime/capi/libonnxruntime.so*"))
        for model in MODELS:
            (folder / model.name).mkdir()
            workload.prepare(model.with_suffix(".onnx"), table, folder / model.name)

    def count(self, emulator: Emulator, cpu: str, model: Path) -> int:
        """That of its best file. The first runs plan the memory, so the third and the fourth are counted."""
        folder = self.folder / model.name
        inputs = input_arguments(folder)
        counts = []
        for file in ORT_INT8_FILES:
            command = [self.program, self.library, folder / file]
            counts.append(emulator.count(cpu, *command, 4, *inputs) - emulator.count(cpu, *command, 2, *inputs))
        return min(counts) // 2


def input_arguments(folder: Path) -> list[object]:
    """Write the first window, and describe it as `ort_forecast.c` takes it."""
    import onnx

    window = workload.batches(workload.read_tensors(folder))[0]
    arguments: list[object] = []
    for value in onnx.load(folder / "f32.onnx").graph.input:
        values = np.ascontiguousarray(window[value.name])
        file = folder / f"{value.name}.raw"
        values.tofile(file)
        arguments += [value.name, value.type.tensor_type.elem_type, file, ",".join(map(str, values.shape))]
    return arguments


def count_cortex_m(model: Path) -> dict[str, int]:
    """With `-icount shift=0`, the emulated timer advances one nanosecond for each instruction."""
    arguments = ["thumbv7em-none-eabihf", "build", "--features", "board", "--bin", "self-test"]
    program = build(arguments, ROOT / "firmware-examples", FCGAGA_MODEL=str(model))
    board = ["-M", "mps2-an500", "-icount", "shift=0", "-no-reboot"]
    command = ["qemu-system-arm", *board, "-display", "none", "-serial", "stdio", "-kernel", str(program)]
    counts = {}
    with subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, text=True) as qemu:
        for line in qemu.stdout or []:
            if line.startswith(("ok", "error")):
                qemu.kill()
                break
            kernel, count = line.split()
            counts[kernel] = int(count)
    if "portable" not in counts:
        raise SystemExit(f"the firmware's self-test failed: {line}")
    return counts


def print_row(cpu: str, engine: str, counts: list[int], ours: list[int]) -> None:
    """`ours` are the counts of our kernel for this CPU."""
    cells = [f"{count / 1e6:.1f} | {count / own:.2f}" for count, own in zip(counts, ours, strict=True)]
    cells += ["- | -"] * (len(MODELS) - len(cells))
    print(f"| {cpu} | {engine} | {' | '.join(cells)} |", flush=True)


def print_aarch64(table: workload.Table, folder: Path) -> None:
    """Print the rows of both CPUs."""
    emulator = Emulator(folder)
    peer = OnnxRuntime(table, folder)
    for cpu, kernel in CPUS.items():
        ours = count_ours(emulator, cpu, kernel)
        print_row(cpu, kernel, ours, ours)
        print_row(cpu, "ONNX Runtime int8", [peer.count(emulator, cpu, model) for model in MODELS], ours)
        if kernel == "neon":
            print_row(cpu, "portable", count_ours(emulator, cpu, "portable"), ours)
            scalar = count_ours(emulator, cpu, "portable", RUSTFLAGS="-Cno-vectorize-loops -Cno-vectorize-slp")
            print_row(cpu, "portable, built as scalar code", scalar, ours)


def main() -> None:
    """Print a table."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="METR-LA as a CSV file, on which ONNX Runtime's int8 is calibrated")
    table = workload.Table.read(parser.parse_args().data)

    print("| CPU | Engine | " + " | ".join(f"{model.name}, millions | Times ours" for model in MODELS) + " |")
    print("|---" * (2 + 2 * len(MODELS)) + "|")
    with tempfile.TemporaryDirectory() as folder:
        print_aarch64(table, Path(folder))
    # The paper's model does not fit the example's flash.
    counts = count_cortex_m(MODELS[0].with_suffix(".fcg"))
    for kernel in ["dsp", "portable"]:
        print_row("cortex-m7", kernel, [counts[kernel]], [counts["dsp"]])


if __name__ == "__main__":
    main()
