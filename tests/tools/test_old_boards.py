"""Our ONNX files in the runtimes of old Jetsons: ONNX Runtime 1.11 and TensorRT 8.4."""

import os
from pathlib import Path

import numpy as np
import onnx
import onnxruntime
import pytest
from conftest import FCGAGA, FIXTURES, ROOT, run

# Each is supported in `docs/operators.md` of onnx-tensorrt for TensorRT 8.4, which takes opset 13 at most.
# Look a new one up there before you add it.
TENSORRT_OPERATORS = {
    *["Abs", "Cos", "Exp", "Floor", "Relu", "Round", "Sigmoid", "Sin", "Sqrt", "Tanh"],
    *["Add", "Div", "Equal", "Max", "Min", "Mul", "Sub", "Where"],
    *["MatMul", "ReduceMax", "ReduceMin", "ReduceSum", "Softmax"],
    *["Cast", "Concat", "Expand", "Gather", "Reshape", "Shape", "Slice", "Transpose"],
}
SHIPPED = sorted(ROOT.glob("models/*.onnx"))
STARTER = ROOT / "models/starter.onnx"
WITH_MEMORY = ROOT / "tests/fixtures/v2/model.onnx"
# Runs a model on the inputs in one .npz file, and writes its outputs to another.
RUN = """
import sys, numpy, onnxruntime
model, inputs, outputs = sys.argv[1:]
numpy.savez(outputs, *onnxruntime.InferenceSession(model).run(None, dict(numpy.load(inputs))))
print(onnxruntime.__version__)
"""


@pytest.fixture(scope="module")
def f32_files(tmp_path_factory):
    """The shipped models, and a small one of each network as it is written today."""
    folder = tmp_path_factory.mktemp("f32")
    for released in FIXTURES.glob("ten-steps/*/model.onnx"):
        run(FCGAGA, "export", released, "-o", folder / f"{released.parent.name}.onnx")
    run(FCGAGA, "export", WITH_MEMORY, "-o", folder / "memory.onnx")
    written = sorted(folder.iterdir())
    assert len(written) == 6
    return SHIPPED + written


@pytest.fixture(scope="module")
def int8_files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("int8")
    for file in [ROOT / "models/metr-la.onnx", ROOT / "models/metr-la-paper.onnx", STARTER, WITH_MEMORY]:
        run(FCGAGA, "export", file, "-o", folder / file.name, "--precision", "int8")
    return sorted(folder.iterdir())


@pytest.fixture
def old_python():
    if not os.environ.get("FCGAGA_OLD_ORT_PYTHON"):
        pytest.skip("set FCGAGA_OLD_ORT_PYTHON to a Python that has an old ONNX Runtime")
    return Path(os.environ["FCGAGA_OLD_ORT_PYTHON"])


def operators_that_tensorrt_lacks(file):
    model = onnx.load(file)
    onnx.checker.check_model(model, full_check=True)
    assert model.ir_version == 7, file
    assert [(entry.domain, entry.version) for entry in model.opset_import] == [("", 13)], file
    return {node.op_type for node in model.graph.node} - TENSORRT_OPERATORS


def test_f32_files_have_only_operators_that_tensorrt_has(f32_files):
    for file in f32_files:
        assert operators_that_tensorrt_lacks(file) == set(), file


def test_int8_files_add_only_the_integer_product(int8_files):
    for file in int8_files:
        assert operators_that_tensorrt_lacks(file) == {"MatMulInteger"}, file


def test_onnx_runtime_warns_only_of_the_optional_inputs(f32_files, int8_files, capfd):
    for file in f32_files + int8_files:
        session = onnxruntime.InferenceSession(file)
        warnings = capfd.readouterr().err.splitlines()
        assert len(warnings) <= len(session.get_overridable_initializers()), file
        assert all("appears in graph inputs" in warning for warning in warnings), file


def random_inputs(session):
    rng = np.random.default_rng(1)
    inputs = {}
    for declared in session.get_inputs():
        shape = [3, *(5 if size == "sensors" else size for size in declared.shape[1:])]
        if declared.name == "day_of_week":
            inputs[declared.name] = rng.integers(0, 7, shape)
        elif declared.name == "observed":
            inputs[declared.name] = rng.integers(0, 2, shape).astype("float32")
        elif declared.name == "time_of_day":
            inputs[declared.name] = rng.random(shape, "float32")
        else:
            inputs[declared.name] = rng.uniform(50, 70, shape).astype("float32")
    return inputs


def changes(file, old_python, folder):
    """How far each output on the old ONNX Runtime is from that on the new one."""
    session = onnxruntime.InferenceSession(file)
    inputs = random_inputs(session)
    np.savez(folder / "inputs.npz", **inputs)
    version = run(old_python, "-c", RUN, file, folder / "inputs.npz", folder / "outputs.npz").strip()
    assert version != onnxruntime.__version__
    old = np.array(list(np.load(folder / "outputs.npz").values()))
    found = np.abs(old - session.run(None, inputs))
    print(f"{file.name} on {version}: mean change {found.mean():.1e}, worst {found.max():.1e}")
    return found


def test_an_old_onnx_runtime_gives_the_same_f32_forecasts(f32_files, old_python, tmp_path):
    for file in f32_files:
        assert changes(file, old_python, tmp_path).max() < 1e-3, file


def test_an_old_onnx_runtime_runs_the_int8_files(int8_files, old_python, tmp_path):
    # A value that is rounded the other way moves a few forecasts further.
    for file in int8_files:
        assert changes(file, old_python, tmp_path).mean() < 0.1, file
