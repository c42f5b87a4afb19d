"""The firmware under QEMU and the C programs, against the host. `.ci/run` builds the libraries first."""

import calendar
import csv
import struct
import subprocess
import threading
import time

import pytest
from conftest import CROSS, EDGE, ROOT, run
from traffic import END, START, write_traffic

FIRMWARE = CROSS / "thumbv7em-none-eabihf/release"
# The model in the firmware's flash.
MODEL = ROOT / "models/metr-la.fcg"
STARTER = ROOT / "models/starter.fcg"
FIXTURES = ROOT / "runtime/tests/fixtures"
REMEMBERING = FIXTURES / "v2-default.fcg"

on_both_boards = pytest.mark.parametrize("machine", ["mps2-an386", "mps2-an500"], ids=["cortex-m4", "cortex-m7"])


def has_memory(model):
    return model.read_bytes()[4] >= 2


def bits(texts):
    return [struct.pack("f", float(text)) for text in texts]


def parsed(lines):
    """From lines of `sensor,seconds,value...`."""
    return [(sensor, int(seconds), bits(values)) for sensor, seconds, *values in csv.reader(lines)]


def on_the_host(model, traffic, *flags):
    _, *rows = csv.reader(run(EDGE, "forecast", model, traffic.file, *flags).splitlines())
    assert rows
    return [
        (sensor, calendar.timegm(time.strptime(stamp[:19], "%Y-%m-%dT%H:%M:%S")), bits(values))
        for _, sensor, stamp, *values in rows
    ]


def compile_c(source, folder, include="capi/include"):
    program = folder / "program"
    flags = ["-std=c11", "-Wall", "-Wextra", "-Werror", "-fsanitize=address,undefined", "-I", ROOT / include]
    run("cc", *flags, ROOT / source, CROSS / "release/libfcgaga.a", "-lpthread", "-ldl", "-lm", "-o", program)
    return program


@pytest.fixture(scope="module")
def released_example(tmp_path_factory):
    """The first release's example and header, linked with today's library."""
    return compile_c("capi/examples/forecast.c", tmp_path_factory.mktemp("c"), include="capi/tests/fixtures/v1")


@pytest.fixture(scope="module")
def live_example(tmp_path_factory):
    return compile_c("capi/examples/live.c", tmp_path_factory.mktemp("c"))


def send(qemu, data):
    qemu.stdin.write(data)
    qemu.stdin.flush()


def talk(program, machine, sent, answers):
    """Boots a program, sends it bytes, and returns its lines up to the given number of `ok`."""
    options = ["-M", machine, "-display", "none", "-serial", "stdio", "-no-reboot", "-kernel", FIRMWARE / program]
    command = ["timeout", "300", "qemu-system-arm", *options]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as qemu:
        lines = []
        for line in map(bytes.decode, qemu.stdout):
            if line == "ready\n":
                threading.Thread(target=send, args=(qemu, sent)).start()
            elif line == "ok\n":
                answers -= 1
            else:
                lines.append(line.strip())
            if not answers or line.startswith("error"):
                break
        qemu.terminate()
    assert not answers, lines[-3:]
    return lines


def on_the_board(program, machine, traffic):
    sent = f"start {START}\n{traffic.lines}forecast {END}\n"
    return parsed(talk(program, machine, sent.encode(), sent.count("\n")))


@on_both_boards
def test_the_forecaster_answers_with_the_bits_of_the_c_example(released_example, tmp_path, machine):
    traffic = write_traffic(MODEL, tmp_path)
    expected = parsed(run(released_example, MODEL, stdin=traffic.lines).splitlines())
    assert len(expected) == 207 * 12
    assert on_the_board("forecaster", machine, traffic) == expected


@on_both_boards
@pytest.mark.skipif(not has_memory(MODEL), reason="the shipped model has no memory")
def test_the_live_forecaster_answers_with_the_hosts_bits(tmp_path, machine):
    traffic = write_traffic(MODEL, tmp_path)
    assert on_the_board("live-forecaster", machine, traffic) == on_the_host(MODEL, traffic)


@on_both_boards
def test_the_starter_answers_with_the_hosts_bits(tmp_path, machine):
    traffic = write_traffic(STARTER, tmp_path)
    assert on_the_board("starter-forecaster", machine, traffic) == on_the_host(STARTER, traffic)


def test_both_cortex_m_kernels_pass_the_self_test():
    assert [line.split()[0] for line in talk("self-test", "mps2-an500", b"", 1)] == ["dsp", "portable"]


def test_the_loop_detector_counts_vehicles():
    # A vehicle every second, one every five, an empty road and a stuck loop.
    samples = bytes((n % 100 < 20) | (n % 500 < 30) << 1 | 8 for n in range(3 * 3000))
    counts, observed = talk("loop-detector", "mps2-an500", samples, 1)
    assert counts == f"counts {[30.0] * 3 + [6.0] * 3 + [0.0] * 6}"
    assert observed == f"observed {[1.0] * 9 + [0.0] * 3}"


@pytest.mark.parametrize(
    ("program", "kibibytes"), [("forecaster", 124), ("live-forecaster", 145), ("loop-detector", 24)]
)
def test_the_firmware_has_no_heap_and_little_code(program, kibibytes):
    """The linker script holds flash and RAM to their sizes."""
    symbols = run("arm-linux-gnueabihf-nm", "--demangle", "--print-size", FIRMWARE / program).splitlines()
    assert not [line for line in symbols if "alloc" in line]
    model = sum(int(line.split()[1], 16) for line in symbols if line.endswith("::MODEL"))
    assert model == (MODEL.stat().st_size + 63) // 64 * 64 * program.endswith("forecaster")
    text, data, *_ = run("arm-linux-gnueabihf-size", FIRMWARE / program).splitlines()[1].split()
    assert int(text) + int(data) - model <= kibibytes * 1024


def test_the_c_example_prints_the_hosts_bits(tmp_path):
    model = ROOT / "models/metr-la-paper.fcg"
    traffic = write_traffic(model, tmp_path)
    printed = run(compile_c("capi/examples/forecast.c", tmp_path), model, stdin=traffic.lines)
    assert parsed(printed.splitlines()) == on_the_host(model, traffic)


def test_the_released_c_example_works_with_a_model_that_has_a_memory(released_example, tmp_path):
    """It reads the stored memory where the host's is live, so the two are only close."""
    traffic = write_traffic(REMEMBERING, tmp_path)
    found = parsed(run(released_example, REMEMBERING, stdin=traffic.lines).splitlines())
    for (*place, values), (*host_place, host_values) in zip(found, on_the_host(REMEMBERING, traffic), strict=True):
        forecast, lower, upper = struct.unpack("3f", b"".join(values))
        (host_forecast,) = struct.unpack("f", host_values[0])
        assert place == host_place
        assert lower <= forecast <= upper
        assert forecast == pytest.approx(host_forecast, rel=0.25)


def test_the_live_c_example_prints_the_hosts_bits_also_after_a_restart(live_example, tmp_path):
    traffic = write_traffic(REMEMBERING, tmp_path)
    expected = on_the_host(REMEMBERING, traffic, "--below", "30")

    def forecast(memory, steps):
        return parsed(run(live_example, REMEMBERING, tmp_path / memory, "30", stdin="".join(steps)).splitlines())

    found = forecast("whole", traffic.steps)
    for (*place, values), (*host_place, host_values) in zip(found, expected, strict=True):
        assert (place, values[:3]) == (host_place, host_values[:3])
        # The host rounds its chances.
        assert struct.unpack("f", values[3]) == pytest.approx(struct.unpack("f", host_values[3]), abs=1e-3)
    forecast("restarted", traffic.steps[:20])
    assert forecast("restarted", traffic.steps[10:]) == found
    assert (tmp_path / "restarted").read_bytes() == (tmp_path / "whole").read_bytes()


def test_wrong_calls_from_c_are_refused(tmp_path):
    run(compile_c("capi/tests/refusals.c", tmp_path), FIXTURES / "v1-int8.fcg")


def test_c_keeps_a_memory_and_asks_for_chances(tmp_path):
    program = compile_c("capi/tests/memory.c", tmp_path)
    run(program, REMEMBERING, FIXTURES / "v1-default.fcg", FIXTURES / "v1-int8.fcg")


def test_c_works_out_a_trip(tmp_path):
    run(compile_c("capi/tests/route.c", tmp_path), REMEMBERING)


def test_c_gives_the_starter_a_network_and_gets_the_hosts_bits(tmp_path):
    traffic = write_traffic(STARTER, tmp_path)
    printed = run(compile_c("capi/tests/starter.c", tmp_path), STARTER, REMEMBERING, stdin=traffic.lines)
    assert parsed(printed.splitlines()) == on_the_host(STARTER, traffic)
