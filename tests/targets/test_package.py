"""The Debian package, and its unit against the oldest systemd that we support. `systemd/run` runs the unit."""

import json
import re
import subprocess
from pathlib import Path

import pytest
from conftest import BUILD, EDGE, ROOT, run

UNIT = ROOT / "deploy/fcgaga.service"
GPU_DROP_IN = ROOT / "deploy/gpu.conf"
PROGRAM = BUILD / "dist/fcgaga-edge"
MODEL = ROOT / "runtime/tests/fixtures/v1-default.fcg"
SETTINGS = ROOT / "deploy/fcgaga.toml"

# JetPack 4 has systemd 237. Look a name up in that version's manual before you add it here.
DIRECTIVES_OF_237 = """
    After CacheDirectory CapabilityBoundingSet Description Environment ExecStart LockPersonality MemoryDenyWriteExecute
    MemoryMax NoNewPrivileges PrivateDevices PrivateTmp ProtectControlGroups ProtectHome ProtectKernelModules
    ProtectKernelTunables ProtectSystem RemoveIPC Restart RestartSec RestrictAddressFamilies RestrictNamespaces
    RestrictRealtime StartLimitIntervalSec StateDirectory SupplementaryGroups SystemCallArchitectures
    SystemCallErrorNumber SystemCallFilter TasksMax TimeoutStartSec Type UMask User WantedBy WatchdogSec
"""
GROUPS_OF_237 = """
    @aio @basic-io @chown @clock @cpu-emulation @debug @default @file-system @io-event @ipc @keyring @memlock @module
    @mount @network-io @obsolete @privileged @process @raw-io @reboot @resources @setuid @signal @swap @sync @timer
"""
# These only restrict, so the service runs where systemd skips them.
LATER_RESTRICTIONS = "ProtectClock ProtectHostname ProtectKernelLogs ProtectProc RestrictSUIDSGID"
# The part of @default that we use, and that 237 has. Later versions allow more calls unasked.
ALWAYS_ALLOWED = """
    clock_gettime clock_nanosleep exit exit_group futex getegid geteuid getgid getpid getppid gettid gettimeofday
    getuid nanosleep prlimit64 restart_syscall rt_sigreturn set_robust_list set_tid_address
"""
# An old systemd or libseccomp refuses these, and glibc and Rust then do without.
OPTIONAL_CALLS = "clone3 faccessat2 rseq statx"


def settings(file):
    """Each line of a unit as a name and its value."""
    return re.findall(r"^(\w+)=(.*)$", file.read_text(), re.MULTILINE)


def values(file, wanted):
    return [value for name, value in settings(file) if name == wanted]


def allowed_calls():
    allowed = set(ALWAYS_ALLOWED.split())
    for word in " ".join(values(UNIT, "SystemCallFilter")).split():
        if word.startswith("@"):
            allowed.update(re.findall(r"^ +(\w+)$", run("systemd-analyze", "syscall-filter", word), re.MULTILINE))
        else:
            allowed.add(word)
    return allowed


def unit_arguments(folder: Path) -> list[str]:
    """The unit's command line, with `folder` in place of the box's own folders."""
    [command] = values(UNIT, "ExecStart")
    words = command.split()[1:]
    return [word.replace("/etc/fcgaga", str(folder)).replace("/var/lib/fcgaga", f"{folder}/state") for word in words]


def serve_some_readings(program, folder):
    """Starts the service as the unit does, replays some readings, and stops it. Returns the forecasts."""
    rows = [f"2024-03-01T{step // 12:02}:{step % 12 * 5:02},{50 + step},{60 - step}\n" for step in range(30)]
    (folder / "data.csv").write_text("time,north,south\n" + "".join(rows))
    arguments = [*unit_arguments(folder), "--http", "127.0.0.1:0", "--clock", "data"]
    with subprocess.Popen([*program, *arguments], stderr=subprocess.PIPE, text=True) as service:
        try:
            announcement = next(line for line in service.stderr if "serving on " in line)
            url = announcement.split("serving on ")[1].split()[0]
            printed = run(EDGE, "replay", folder / "data.csv", "--to", url, "--print", timeout=300)
        finally:
            service.terminate()
            service.communicate()
    assert service.returncode == 0
    return [json.loads(line) for line in printed.splitlines()]


def test_a_fresh_package_needs_only_a_step(tmp_path):
    (tmp_path / "fcgaga.toml").write_text(SETTINGS.read_text())
    refusal = subprocess.run([EDGE, *unit_arguments(tmp_path)], capture_output=True, text=True, timeout=60, check=False)
    assert refusal.returncode == 1 and 'step = "5min"' in refusal.stderr

    (tmp_path / "fcgaga.toml").write_text(SETTINGS.read_text().replace("#step =", "step ="))
    forecasts = serve_some_readings([EDGE], tmp_path)
    assert len(forecasts) == 30
    assert {id: part["starter"] for id, part in forecasts[0]["sensors"].items()} == {"north": True, "south": True}


def test_an_installed_model_needs_no_step(tmp_path):
    (tmp_path / "fcgaga.toml").write_text(SETTINGS.read_text())
    (tmp_path / "model.fcg").write_bytes(MODEL.read_bytes())
    forecasts = serve_some_readings([EDGE], tmp_path)
    assert "starter" not in forecasts[-1]["sensors"]["north"]


@pytest.mark.parametrize("file", [UNIT, GPU_DROP_IN], ids=lambda path: path.name)
def test_systemd_237_knows_what_the_service_needs(file):
    names = {name for name, _ in settings(file)}
    assert names - set(LATER_RESTRICTIONS.split()) <= set(DIRECTIVES_OF_237.split())
    groups = set(re.findall(r"@[\w-]+", " ".join(values(file, "SystemCallFilter"))))
    assert groups and groups <= set(GROUPS_OF_237.split())


def test_the_unit_allows_every_system_call_of_the_arm_service(tmp_path):
    (tmp_path / "fcgaga.toml").write_text('step = "5min"')
    trace = tmp_path / "trace"
    emulator = ["qemu-aarch64", "-cpu", "cortex-a57", "-strace", "-D", trace]
    serve_some_readings([*emulator, PROGRAM], tmp_path)
    made = set(re.findall(r"\b\d+ ([a-z]\w+)\(", trace.read_text(errors="replace")))
    assert {"accept4", "clone", "openat"} <= made
    assert made - set(OPTIONAL_CALLS.split()) <= allowed_calls()
    assert values(UNIT, "SystemCallErrorNumber") == ["ENOSYS"]


def test_the_gpu_drop_in_undoes_each_setting_that_closes_device_nodes():
    for name in ["PrivateDevices", "ProtectClock"]:
        assert values(GPU_DROP_IN, name) == ["no"]
    for file in [UNIT, GPU_DROP_IN]:
        assert not values(file, "DeviceAllow") and not values(file, "DevicePolicy")


def test_the_package_holds_a_small_static_program_and_a_hardened_unit(tmp_path):
    [package] = (BUILD / "dist").glob("fcgaga-edge_*_arm64.deb")
    run("dpkg-deb", "-x", package, tmp_path)
    program = tmp_path / "usr/bin/fcgaga-edge"
    assert program.read_bytes() == PROGRAM.read_bytes()
    assert program.stat().st_size < 8_000_000
    assert "INTERP" not in run("readelf", "-l", program)
    assert (tmp_path / "etc/fcgaga/fcgaga.toml").exists()
    assert (tmp_path / "usr/share/fcgaga/gpu.conf").exists()
    assert (tmp_path / "usr/share/fcgaga/alerts.yml").exists()
    unit = tmp_path / "lib/systemd/system/fcgaga.service"
    run("systemd-analyze", "security", "--offline=true", "--threshold=20", unit)


def test_the_edge_program_never_depends_on_burn():
    tree = ["cargo", "tree", "--locked", "-p", "fcgaga-edge", "--all-features", "--edges", "normal", "--prefix", "none"]
    crates = run(*tree, cwd=ROOT).splitlines()
    assert any(crate.startswith("tract-onnx ") for crate in crates)
    assert not [crate for crate in crates if crate.startswith("burn")]


def test_the_edge_program_stays_small_when_it_is_built_with_the_trainer():
    assert b"tract-core" not in EDGE.read_bytes()
    assert EDGE.stat().st_size < 11_500_000
