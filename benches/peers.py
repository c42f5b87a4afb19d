"""Times one peer for `latency.py`: `peers.py ENGINE MODEL.onnx THREADS FOLDER`. It measures as `timers/` do."""

import itertools
import json
import re
import sys
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
from workload import Floats, Inputs, batches, read_tensors

Run = Callable[[Inputs], Floats]
Loader = Callable[[str], Run]

# OpenVINO reports its use unless this module is missing.
sys.modules["openvino_telemetry"] = None  # type: ignore[assignment]


def ort_loader(threads: int) -> Loader:
    """Import ONNX Runtime, and return what loads a model with it."""
    import onnxruntime

    onnxruntime.disable_telemetry_events()

    def load(file: str) -> Run:
        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads = threads
        session = onnxruntime.InferenceSession(file, options, providers=["CPUExecutionProvider"])
        names = [value.name for value in session.get_inputs()]
        return lambda window: np.asarray(session.run(None, {name: window[name] for name in names})[0])

    return load


def openvino_loader(threads: int, precision: str) -> Loader:
    """Import OpenVINO, and return what loads a model with it."""
    import openvino

    def load(file: str) -> Run:
        hints = {"PERFORMANCE_HINT": "LATENCY", "INFERENCE_NUM_THREADS": threads, "INFERENCE_PRECISION_HINT": precision}
        model = openvino.Core().compile_model(file, "CPU", hints)
        request = model.create_infer_request()
        names = [value.any_name for value in model.inputs]
        return lambda window: np.asarray(request.infer([window[name] for name in names], share_inputs=True)[0])

    return load


def tract_loader() -> Loader:
    """Import its makers' build of tract, which has one thread, and return what loads a model with it."""
    import tract

    def load(file: str) -> Run:
        graph = tract.onnx().load(file).into_model()
        names = [graph.input_name(index) for index in range(graph.input_count())]
        model = graph.into_runnable()
        return lambda window: np.array(model.run([window[name] for name in names])[0].to_numpy())

    return load


def loader(engine: str, threads: int) -> Loader:
    """`engine` is `ort`, `tract`, or `openvino-` and a precision."""
    if engine == "ort":
        return ort_loader(threads)
    if engine == "tract":
        return tract_loader()
    return openvino_loader(threads, engine.removeprefix("openvino-"))


def kilobytes(key: str) -> int:
    """One of this process's memory figures."""
    return int(re.findall(rf"{key}:\s*(\d+)", Path("/proc/self/status").read_text())[0])


def warm_up(run: Run, inputs: list[Inputs], threads: int) -> None:
    """Linux can keep the threads of a job that is shorter than a second on one core."""
    end = time.perf_counter() + (1.0 if threads > 1 else 0.2)
    turns = itertools.cycle(inputs)
    while time.perf_counter() < end:
        run(next(turns))


def measure(engine: str, file: str, threads: int, folder: Path) -> dict[str, object]:
    """The import counts towards neither the cold start nor the memory."""
    load = loader(engine, threads)
    inputs = batches(read_tensors(folder))
    Path("/proc/self/clear_refs").write_text("5")
    before = kilobytes("VmRSS")
    start = time.perf_counter()
    run = load(file)
    run(inputs[0])
    cold_ms = (time.perf_counter() - start) * 1e3
    warm_up(run, inputs, threads)
    peak_kb = kilobytes("VmHWM") - before
    times = []
    forecasts = []
    for window in inputs:
        start = time.perf_counter()
        forecast = run(window)
        times.append((time.perf_counter() - start) * 1e3)
        forecasts.append(forecast)
    np.array(forecasts, np.float32).tofile(folder / "forecasts.f32")
    return {"times": times, "cold_ms": cold_ms, "peak_kb": peak_kb}


if __name__ == "__main__":
    json.dump(measure(sys.argv[1], sys.argv[2], int(sys.argv[3]), Path(sys.argv[4])), sys.stdout)
