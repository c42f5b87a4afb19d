"""Our ONNX files in other tools, and theirs in ours."""

import csv
import json
import subprocess
import sys

import numpy as np
import onnx
import pandas as pd
import pytest
from conftest import DATA, FCGAGA, FIXTURES, ROOT, needs_data, run
from onnx import TensorProto, helper

SPEEDS = FIXTURES / "data.csv"
SENSORS = len(SPEEDS.read_text().split("\n")[0].split(",")) - 1


@pytest.mark.parametrize("kind", ["gated", "mixing"])
def test_the_python_example_forecasts_as_fcgaga_does(kind):
    model = FIXTURES / kind / "model.onnx"
    found = [row[1:] for row in csv.reader(run(sys.executable, ROOT / "examples/forecast.py", model, SPEEDS).split())]
    expected = [row["forecast"] for row in csv.DictReader(run(FCGAGA, "forecast", model, SPEEDS).splitlines())]
    np.testing.assert_allclose(np.float32(found).ravel(), np.float32(expected), atol=1e-3)


def test_the_python_example_runs_a_model_on_its_stored_memory():
    model = ROOT / "tests/fixtures/v2/model.onnx"
    found = [row[1:] for row in csv.reader(run(sys.executable, ROOT / "examples/forecast.py", model, SPEEDS).split())]
    expected = [row["forecast"] for row in csv.DictReader(run(FCGAGA, "forecast", model, SPEEDS).splitlines())]
    # The stored memory is that of this origin, but the file's default says nothing of the last hours.
    np.testing.assert_allclose(np.float32(found).ravel(), np.float32(expected), rtol=0.05)


@pytest.mark.parametrize("step", ["1min", "1h"])
@pytest.mark.parametrize("sensors", [1, 300])
def test_the_python_example_runs_the_starter_on_any_network(tmp_path, sensors, step):
    """With no memory it has only the window, which here is steady around a level for each sensor."""
    levels = np.geomspace(0.1, 1000, sensors)
    readings = levels * np.random.default_rng(1).uniform(0.99, 1.01, (12, sensors))
    times = pd.date_range("2024-03-01 03:00", periods=12, freq=step)
    pd.DataFrame(readings, times).add_prefix("s").to_csv(tmp_path / "steady.csv")
    printed = run(sys.executable, ROOT / "examples/forecast.py", ROOT / "models/starter.onnx", tmp_path / "steady.csv")
    found = np.float32([row[1:] for row in csv.reader(printed.split())])
    assert found.shape == (sensors, 12)
    np.testing.assert_allclose(found[:, 0], levels, rtol=0.05)


def test_a_memory_without_a_default_is_fed_all_the_same(tmp_path):
    original = ROOT / "tests/fixtures/v2/model.onnx"
    model = onnx.load(original)
    for default in [tensor for tensor in model.graph.initializer if tensor.name in ["memory", "holiday"]]:
        model.graph.initializer.remove(default)
    onnx.save(model, tmp_path / "required.onnx")
    for engine in ["tract", "ort"]:
        expected = run(FCGAGA, "forecast", original, SPEEDS, "--engine", engine)
        assert run(FCGAGA, "forecast", tmp_path / "required.onnx", SPEEDS, "--engine", engine) == expected


def last_reading(
    path, batch="batch", sensors=SENSORS, kind=TensorProto.FLOAT, name="history", output="forecast", extra=()
):
    """Write a model with no metadata, which repeats the last reading."""
    nodes = [helper.make_node("Gather", [name, "places"], [output], axis=2)]
    inputs = [helper.make_tensor_value_info(name, kind, [batch, sensors, 5]) for name in [name, *extra]]
    outputs = [helper.make_tensor_value_info(output, kind, [batch, sensors, 3])]
    graph = helper.make_graph(
        nodes, "last", inputs, outputs, [helper.make_tensor("places", TensorProto.INT64, [3], [4] * 3)]
    )
    onnx.save(helper.make_model(graph, opset_imports=[helper.make_opsetid("", 17)], ir_version=8), path)
    return path


@pytest.mark.parametrize("options", [{}, {"batch": 1}, {"sensors": "nodes"}, {"extra": ["observed"]}])
@pytest.mark.parametrize("engine", [[], ["--engine", "ort"]])
def test_a_model_from_elsewhere_is_scored(tmp_path, options, engine):
    scores = json.loads(
        run(FCGAGA, "evaluate", last_reading(tmp_path / "last.onnx", **options), SPEEDS, "--json", *engine)
    )
    assert scores["mae"] == scores["baselines"]["last_reading"]["mae"] and len(scores["mae"]) == 3


@pytest.mark.parametrize(
    "options, cause",
    [
        ({"name": "x"}, 'no input called `history`, but "x"'),
        ({"output": "y"}, 'no output called `forecast`, but "y"'),
        ({"extra": ["weather"]}, 'an unknown input, "weather"'),
        ({"kind": TensorProto.DOUBLE}, "`history` must be float32"),
        ({"sensors": 99}, f"has shape [free, 99, 5], and for {SENSORS} sensors it must be [batch, {SENSORS}, 5]"),
    ],
)
def test_a_model_with_other_inputs_is_told_why(tmp_path, options, cause):
    command = [FCGAGA, "forecast", last_reading(tmp_path / "odd.onnx", **options), SPEEDS]
    refused = subprocess.run(command, capture_output=True, text=True)
    assert refused.returncode == 1 and cause in refused.stderr


@needs_data
@pytest.mark.parametrize("name", ["metr-la", "metr-la-paper"])
def test_the_shipped_models_keep_their_score_as_int8_onnx(tmp_path, name):
    week = run(FCGAGA, "convert", DATA / "metr-la/metr-la.csv.gz").splitlines(keepends=True)
    (tmp_path / "week.csv").write_text("".join(week[:1] + week[-1500:]))
    run(FCGAGA, "export", ROOT / f"models/{name}.onnx", "-o", tmp_path / "int8.onnx", "--precision", "int8")

    def mae(model, *flags):
        return np.array(json.loads(run(FCGAGA, "evaluate", model, tmp_path / "week.csv", "--json", *flags))["mae"])

    exact = mae(ROOT / f"models/{name}.onnx")
    for engine in ["tract", "ort"]:
        change = np.abs(mae(tmp_path / "int8.onnx", "--engine", engine) / exact - 1).max()
        print(f"{name} on {engine}: {100 * change:.2f}%")
        assert change < 0.01
