"""What the engines are given: windows of a table, and the peers' files of a model."""

import csv
import gzip
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float32]
Inputs = dict[str, NDArray[np.generic]]

# As in `timers/src/lib.rs`.
WINDOWS = 120
CALIBRATION_WINDOWS = 32
# The window and the horizon of the shipped models.
STEPS = 12
DAY_SECONDS = 86_400
# These inputs are the same for all windows. A peer is fed them at each forecast, as it would be on a road, and so
# cannot fold them into its weights.
MEMORY_INPUTS = ["memory", "holiday"]


@dataclass
class Table:
    """A table as `fcgaga dataset metr-la` writes it, in which zeros are missing."""

    seconds: NDArray[np.int64]
    # [steps, sensors]
    readings: Floats

    @staticmethod
    def read(file: Path) -> "Table":
        """Read a plain or gzipped CSV file."""
        with gzip.open(file, "rt") if file.suffix == ".gz" else file.open() as text:
            _, *lines = text
        stamps = [stamp[:19] for stamp, _ in (line.split(",", 1) for line in lines)]
        columns = range(1, len(next(csv.reader(lines))))
        readings = np.loadtxt(lines, np.float32, delimiter=",", usecols=columns)
        return Table(np.array(stamps, "datetime64[s]").astype(np.int64), readings)

    def windows(self, shares: tuple[float, float], count: int) -> dict[str, Floats]:
        """Spread windows evenly over a part of the table. Gaps are filled with the reading before them."""
        first, last = (int(share * (len(self.seconds) - 2 * STEPS)) for share in shares)
        past = np.linspace(first, last, count).astype(int)[:, None] + np.arange(STEPS)
        steps = np.arange(len(self.seconds), dtype=np.int32)[:, None]
        last_heard = np.maximum.accumulate(np.where(self.readings != 0, steps, 0))
        filled = np.take_along_axis(self.readings, last_heard, 0)
        thursday = 3
        tensors = {
            "history": filled[past].swapaxes(1, 2),
            "observed": self.readings[past].swapaxes(1, 2) != 0,
            "targets": self.readings[past + STEPS].swapaxes(1, 2),
            "time_of_day": self.seconds[past] % DAY_SECONDS / DAY_SECONDS,
            "day_of_week": (self.seconds[past] // DAY_SECONDS + thursday) % 7,
        }
        return {name: np.ascontiguousarray(values, np.float32) for name, values in tensors.items()}


def batches(tensors: dict[str, Floats]) -> list[Inputs]:
    """Split the tensors into batches of one, each with the model's memory if it has one."""
    memory: Inputs = {name: values for name, values in tensors.items() if name in MEMORY_INPUTS}
    rows: Inputs = {name: values for name, values in tensors.items() if name not in MEMORY_INPUTS}
    rows["day_of_week"] = rows["day_of_week"].astype(np.int64)
    return [{name: values[i : i + 1] for name, values in rows.items()} | memory for i in range(len(rows["history"]))]


def read_tensors(folder: Path) -> dict[str, Floats]:
    """Read the test windows that `prepare` left."""
    return dict(np.load(folder / "tensors.npz"))


def prepare(model: Path, table: Table, folder: Path) -> None:
    """Write the test windows, and the model in each form that a peer takes."""
    memory = write_fixed_model(model, folder / "f32.onnx", sensors=table.readings.shape[1])
    test = table.windows((0.8, 1.0), WINDOWS) | memory
    np.savez(folder / "tensors.npz", allow_pickle=False, **test)
    for name, values in test.items():
        values.tofile(folder / f"{name}.f32")
    write_quantised(folder, batches(table.windows((0.0, 0.7), CALIBRATION_WINDOWS) | memory))


def write_fixed_model(source: Path, target: Path, sensors: int) -> dict[str, Floats]:
    """Fix the batch size at 1 and a starter's sensors, and require the memory. Return the stored one."""
    import onnx

    model = onnx.load(source)
    for value in [*model.graph.input, *model.graph.output]:
        for axis in value.type.tensor_type.shape.dim:
            if axis.dim_param:
                axis.dim_value = 1 if axis.dim_param == "batch" else sensors
    memory = {}
    for default in [tensor for tensor in model.graph.initializer if tensor.name in MEMORY_INPUTS]:
        memory[default.name] = onnx.numpy_helper.to_array(default)
        model.graph.initializer.remove(default)
    if "memory" in memory:
        # A starter stores one empty column for all sensors.
        memory["memory"] = np.broadcast_to(memory["memory"], (len(memory["memory"]), sensors)).copy()
    onnx.save(model, target)
    return memory


def write_quantised(folder: Path, calibration: list[Inputs]) -> None:
    """Fold the constants, and quantise in both of ONNX Runtime's ways."""
    import onnxruntime
    from onnxruntime import quantization

    onnxruntime.disable_telemetry_events()
    folded = folder / "folded.onnx"
    options = onnxruntime.SessionOptions()
    options.graph_optimization_level = onnxruntime.GraphOptimizationLevel.ORT_ENABLE_BASIC
    options.optimized_model_filepath = str(folded)
    names = [value.name for value in onnxruntime.InferenceSession(folder / "f32.onnx", options).get_inputs()]

    class Samples(quantization.CalibrationDataReader):  # type: ignore[misc]
        def __init__(self) -> None:
            self.rest = iter(calibration)

        def get_next(self) -> Inputs | None:
            window = next(self.rest, None)
            return window and {name: window[name] for name in names}

    settings = {"per_channel": True, "op_types_to_quantize": ["MatMul", "Gemm"]}
    quantization.quantize_dynamic(folded, folder / "dynamic.onnx", **settings)
    # Unsigned activations are the fastest on x86, and signed ones may be on ARM.
    for name, kind in [("static", quantization.QuantType.QUInt8), ("signed", quantization.QuantType.QInt8)]:
        quantization.quantize_static(folded, folder / f"{name}.onnx", Samples(), activation_type=kind, **settings)
