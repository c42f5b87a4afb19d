"""Count the ARM instructions of one forecast under QEMU: `python3 benches/instructions.py`.

Counts are not times. Each forecast is the model's self-test, so it also shows that the result has the host's bits.
"""

import json
import os
import subprocess
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
MODELS = [ROOT / "models/metr-la.fcg", ROOT / "models/metr-la-paper.fcg"]


def build(arguments: list[str], folder: Path = ROOT, **environment: str) -> Path:
    """Build one program for ARM."""
    command = [str(ROOT / ".ci/cross"), *arguments, "--release", "--message-format=json-render-diagnostics"]
    log = subprocess.run(command, cwd=folder, env=os.environ | environment, check=True, stdout=subprocess.PIPE).stdout
    return Path([path for line in log.splitlines() if (path := json.loads(line).get("executable"))][-1])


def trace(program: Path, cpu: str, arguments: list[str]) -> int:
    """Add up the lengths of the blocks that QEMU reports running."""
    log = ["-d", "in_asm,exec,nochain", "-D", "/dev/stdout"]
    command = ["qemu-aarch64", "-L", "/usr/aarch64-linux-gnu", "-cpu", cpu, *log, str(program), *arguments]
    lengths: dict[bytes, int] = {}
    total = translated = 0
    with subprocess.Popen(command, stdout=subprocess.PIPE) as qemu:
        for line in qemu.stdout or []:
            if line.startswith(b"Trace"):
                # A block's listing comes just before its first run.
                if translated:
                    lengths[line], translated = translated, 0
                total += lengths[line]
            elif line.startswith(b"0x"):
                translated += 1
    if qemu.returncode:
        raise SystemExit(f"{program} failed on {cpu}")
    return total


def aarch64(kernels: list[tuple[str, str]], flags: str) -> dict[str, list[int]]:
    """Count a run with one forecast, less a run with none."""
    arguments = ["aarch64-unknown-linux-gnu", "build", "-p", "fcgaga-runtime", "--example", "self_test"]
    program = build(arguments, RUSTFLAGS=flags) if flags else build(arguments)
    return {
        kernel: [
            trace(program, cpu, [str(m), kernel, "1"]) - trace(program, cpu, [str(m), kernel, "0"]) for m in MODELS
        ]
        for kernel, cpu in kernels
    }


def cortex_m(model: Path) -> dict[str, int]:
    """With `-icount shift=0`, the emulated timer advances one nanosecond for each instruction."""
    arguments = ["thumbv7em-none-eabihf", "build", "--features", "board", "--bin", "self-test"]
    program = build(arguments, ROOT / "firmware-examples", FCGAGA_MODEL=str(model))
    options = [
        "-M",
        "mps2-an500",
        "-icount",
        "shift=0",
        "-display",
        "none",
        "-serial",
        "stdio",
        "-no-reboot",
        "-kernel",
    ]
    counts = {}
    with subprocess.Popen(
        ["qemu-system-arm", *options, str(program)], stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, text=True
    ) as qemu:
        for line in qemu.stdout or []:
            if line.startswith(("ok", "error")):
                qemu.kill()
                break
            kernel, count = line.split()
            counts[kernel] = int(count)
    if "portable" not in counts:
        raise SystemExit(f"the firmware's self-test failed: {line}")
    return counts


def main() -> None:
    """Print a table."""
    print("| CPU | Kernel | " + " | ".join(f"{model.name}, millions | Times fewer" for model in MODELS) + " |")
    print("|---" * (2 + 2 * len(MODELS)) + "|")

    def row(cpu: str, kernel: str, counts: list[int], scalar: list[int]) -> None:
        cells = [f"{count / 1e6:.1f} | {base / count:.2f}" for count, base in zip(counts, scalar, strict=False)]
        print(f"| {cpu} | {kernel} | {' | '.join(cells + ['- | -'] * (len(MODELS) - len(cells)))} |", flush=True)

    scalar = aarch64([("portable", "cortex-a57")], "-Cno-vectorize-loops -Cno-vectorize-slp")["portable"]
    row("aarch64", "portable, built as scalar code", scalar, scalar)
    kernels = [("portable", "cortex-a57"), ("neon", "cortex-a57"), ("neon-dot", "cortex-a76")]
    for kernel, counts in aarch64(kernels, "").items():
        row("aarch64", kernel, counts, scalar)
    # The paper's model does not fit the example's flash.
    small = cortex_m(MODELS[0])
    for kernel in ["portable", "dsp"]:
        row("Cortex-M7", kernel, [small[kernel]], [small["portable"]])


if __name__ == "__main__":
    main()
