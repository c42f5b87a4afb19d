"""The packaged aarch64 program under QEMU against Mosquitto, and the service with other real tools."""

import contextlib
import csv
import gzip
import json
import os
import shutil
import socket
import subprocess
import threading
import time
import urllib.error
import urllib.request
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from conftest import BUILD, DATA, EDGE, FCGAGA, FIXTURES, ROOT, needs_data, run

ARM = ["qemu-aarch64", "-cpu", "cortex-a57", BUILD / "dist/fcgaga-edge"]
MODEL = ROOT / "runtime/tests/fixtures/v2-default.fcg"
METR_LA = ROOT / "models/metr-la.fcg"
IDS = ["007", "north", "south", "east", "west", "ramp", "Süd"]
HTTP = urllib.request.build_opener(urllib.request.ProxyHandler({}))
NEW_KEY = ["-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes"]
BY_THE_AUTHORITY = ["-CA", "ca.pem", "-CAkey", "ca.key"]
FOR_A_SERVER = ["-addext", "subjectAltName=IP:127.0.0.1", "-addext", "basicConstraints=CA:FALSE"]


def eventually(test):
    deadline = time.monotonic() + 90
    while not (found := test()):
        assert time.monotonic() < deadline
        time.sleep(0.1)
    return found


def stamp(step):
    return f"2024-03-01T{step // 12:02}:{step % 12 * 5:02}:00"


def value(step, sensor):
    return round(50 + 15 * np.sin(step / 4 + sensor), 1)


def lines(steps, ids=IDS):
    text = ""
    for step in steps:
        for index, id in enumerate(ids):
            text += json.dumps({"sensor": id, "time": stamp(step), "value": value(step, index)}) + "\n"
    return text


def table(folder, steps):
    text = ",".join(["timestamp", *IDS]) + "\n"
    for step in range(steps):
        cells = [str(value(step, sensor)) for sensor in range(len(IDS))]
        text += ",".join([stamp(step), *cells]) + "\n"
    (folder / "data.csv").write_text(text)
    return folder / "data.csv"


def assert_same(served, printed, tolerance=0.0):
    rows = list(csv.DictReader(printed.splitlines()))
    assert served["origin"] == rows[0]["origin"]
    for band in {"forecast", "lower", "upper"} & set(rows[0]):
        found = np.float32([part[band] for part in served["sensors"].values()]).ravel()
        assert np.abs(found - np.float32([row[band] for row in rows])).max() <= tolerance


def describe(model):
    return json.loads(run(EDGE, "check", model, "--json"))


class Service:
    def __init__(self, command, folder, model, *flags, **environment):
        self.log = folder / "log"
        arguments = ["serve", model, "--state", folder / "state", "--http", "127.0.0.1:0", *flags]
        if "--clock" not in flags:
            arguments += ["--clock", "data"]
        with self.log.open("w") as log:
            self.process = subprocess.Popen([*command, *arguments], stderr=log, env=os.environ | environment)
        eventually(lambda: "serving on" in self.log.read_text() or self.process.poll() is not None)
        assert self.process.poll() is None, self.log.read_text()
        self.url = self.log.read_text().split("serving on ")[1].split()[0]

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.kill()
        self.process.wait()

    def get(self, path, body=None):
        try:
            return HTTP.open(self.url + path, body and body.encode()).read().decode()
        except urllib.error.HTTPError as error:
            return error.read().decode()

    def post_until(self, step, body="\n"):
        return json.loads(self.get(f"/v1/readings?until={stamp(step)}", body))

    def forecast(self):
        return json.loads(self.get("/v1/forecast"))

    def health(self):
        return json.loads(self.get("/healthz"))

    def finds(self, level, words):
        return any(words in text for text in self.health()[level])

    def has(self, metric):
        return f"fcgaga_{metric}\n" in self.get("/metrics")

    def wait_for_broker(self):
        eventually(lambda: self.has("mqtt_connected 1.0"))


class Broker:
    """It takes only TLS. The service is the user `box`, and the test is `agency`."""

    def __init__(self, folder):
        self.folder = folder
        with socket.create_server(("127.0.0.1", 0)) as free:
            self.port = free.getsockname()[1]
        self.certify("ca")
        self.certify("other")
        self.certify("broker", *BY_THE_AUTHORITY, *FOR_A_SERVER)
        (folder / "users").touch()
        for user in ["box", "agency"]:
            run("mosquitto_passwd", "-b", folder / "users", user, "hunter2")
        self.client = f"-h 127.0.0.1 -p {self.port} --cafile {folder}/ca.pem -u agency -P hunter2 -q 1".split()
        self.config()
        self.start()

    def certify(self, name, *flags):
        files = ["-keyout", f"{name}.key", "-out", f"{name}.pem"]
        run("openssl", "req", "-x509", *NEW_KEY, "-days", "2", "-subj", f"/CN={name}", *files, *flags, cwd=self.folder)

    def config(self, more="", ca="ca.pem"):
        url = f"mqtts://127.0.0.1:{self.port}"
        text = f'[mqtt]\nurl = "{url}"\nprefix = "fleet/12"\nusername = "box"\nca_file = "{self.folder / ca}"\n'
        (self.folder / "config.toml").write_text(text + more)

    def serve(self, command, *flags, password="hunter2", model=MODEL):
        config = self.folder / "config.toml"
        return Service(command, self.folder, model, "--config", config, *flags, FCGAGA_MQTT_PASSWORD=password)

    def start(self, *more, certificate="broker"):
        settings = ["user root", "password_file users", "persistence true", "log_dest none", *more]
        settings += [f"listener {self.port} 127.0.0.1", f"certfile {certificate}.pem", f"keyfile {certificate}.key"]
        (self.folder / "broker.conf").write_text("\n".join(settings) + "\n")
        self.process = subprocess.Popen(["/usr/sbin/mosquitto", "-c", "broker.conf"], cwd=self.folder)
        eventually(self.listens)

    def listens(self):
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0

    def stop(self):
        self.process.terminate()
        self.process.wait()

    def restart(self, *settings, **options):
        self.stop()
        self.start(*settings, **options)

    def publish(self, payload, topic="readings", *flags):
        payload = payload.encode() if isinstance(payload, str) else payload
        command = ["mosquitto_pub", *self.client, "-t", f"fleet/12/{topic}", "-s", *flags]
        subprocess.run(command, input=payload, check=True)

    def listen(self, topic, *flags):
        command = ["mosquitto_sub", *self.client, "-t", f"fleet/12/{topic}", "-C", "1", "-W", "1", *flags]
        return subprocess.run(command, capture_output=True, text=True).stdout.strip()

    def retained(self, topic):
        return self.listen(topic, "--retained-only")

    def forecast(self, step, topic="forecast"):
        eventually(lambda: f'"origin":"{stamp(step)}' in self.retained(topic))
        return json.loads(self.retained(topic))


@pytest.fixture
def broker(tmp_path):
    broker = Broker(tmp_path)
    yield broker
    broker.stop()


def test_the_arm_program_outlives_its_broker_and_a_kill(broker, tmp_path):
    def check(step):
        assert_same(broker.forecast(step), run(EDGE, "forecast", MODEL, table(tmp_path, step + 1)))

    with broker.serve(ARM) as service:
        service.wait_for_broker()
        eventually(lambda: broker.retained("status") == "online")
        replay = ["replay", table(tmp_path, 9), "--to", f"mqtts://127.0.0.1:{broker.port}"]
        run(EDGE, *replay, "--config", tmp_path / "config.toml", env=os.environ | {"FCGAGA_MQTT_PASSWORD": "hunter2"})
        eventually(lambda: service.has("readings_accepted_total 63"))
        service.post_until(9)
        check(8)
        assert broker.forecast(8, "forecast/S%C3%BCd")["sensor"] == "Süd"

        broker.stop()
        eventually(lambda: service.finds("problems", "no connection to the MQTT broker"))
        service.post_until(11, lines([9, 10]))
        broker.start()
        check(10)
        for size in [3 << 20, 9 << 20]:
            broker.publish("x" * size)
        eventually(lambda: service.has('readings_dropped_total{reason="too_long"} 2'))
        service.wait_for_broker()
        assert "hunter2" not in service.log.read_text()
    eventually(lambda: broker.retained("status") == "offline")

    # The broker keeps these for the service.
    broker.publish(lines(range(11, 15)))
    with broker.serve(ARM) as service:
        eventually(lambda: service.has("readings_accepted_total 28"))
        service.post_until(15)
        check(14)
        service.process.terminate()
        assert service.process.wait() == 0


def test_readings_around_an_oversized_packet_are_kept(broker):
    with broker.serve([EDGE]) as service:
        service.wait_for_broker()
    # The broker queues these, so they arrive together.
    for payload in [lines([0]), "x" * (9 << 20), "x" * (17 << 20), lines([1])]:
        broker.publish(payload)
    with broker.serve([EDGE]) as service:
        eventually(lambda: service.has('readings_dropped_total{reason="too_long"} 1'))
        eventually(lambda: service.has("readings_accepted_total 14"))


def test_gzip_arrays_and_bare_numbers_are_read_and_a_typo_is_shown(broker):
    with broker.serve([EDGE], "--clock", "wall") as service:
        service.wait_for_broker()
        readings = [{"sensor": id, "time": 1000 * int(time.time()), "value": 50} for id in IDS[:3]]
        broker.publish(gzip.compress(json.dumps(readings, indent=2).encode()), "readings/gateway")
        broker.publish("61.5", "readings/S%C3%BCd")
        broker.publish("61.5", "readings/west")
        broker.publish("61.5", "readings/nroth")
        eventually(lambda: 'the model has no sensor "nroth"' in service.log.read_text())
        assert "nroth" in service.get("/")
        assert service.has("readings_accepted_total 5")
    broker.publish("30", "readings/east", "--retain")
    with broker.serve([EDGE], "--clock", "wall") as service:
        eventually(lambda: "a retained reading has no time" in service.log.read_text())


def test_a_revised_forecast_is_published(broker, tmp_path):
    with broker.serve([EDGE]) as service:
        service.post_until(10, lines([0, 1, 2, 3, 4, 5, 6, 9]))
        first = broker.forecast(9)
        broker.publish(lines([7, 8]))
        eventually(lambda: broker.forecast(9) != first)
        assert_same(broker.forecast(9), run(EDGE, "forecast", MODEL, table(tmp_path, 10)))


def test_topics_follow_the_sensors_that_join_and_are_taken_over(broker, tmp_path):
    model = tmp_path / "model.fcg"
    with broker.serve([EDGE], "--or-starter", "--step", "5min", model=model) as service:
        service.wait_for_broker()
        broker.publish(lines(range(8), [*IDS, "new"]))
        eventually(lambda: service.has("readings_accepted_total 64"))
        service.post_until(8, lines([7], ["typo"]))
        assert broker.forecast(7, "forecast/new")["starter"]

        shutil.copy(MODEL, model)
        assert broker.forecast(7, "new_sensors/new")["starter"]
        assert broker.retained("forecast/new") == ""
        assert "starter" not in broker.forecast(7, "forecast/north")
        assert list(broker.forecast(7)["new_sensors"]) == ["new", "typo"]

        service.post_until(20, lines(range(8, 20), [*IDS, "new"]))
        assert list(broker.forecast(19)["new_sensors"]) == ["new"]
        assert broker.retained("new_sensors/typo") == ""


def test_a_wrong_password_or_authority_never_connects(broker):
    for ca, password, cause in [("ca.pem", "wrong", "NotAuthorized"), ("other.pem", "hunter2", "is not trusted")]:
        broker.config(ca=ca)
        with broker.serve([EDGE], password=password) as service:
            eventually(lambda cause=cause, service=service: cause in service.log.read_text())
            assert service.has("mqtt_connected 0.0")


def test_a_poor_certificate_is_explained_and_the_advice_works(broker, tmp_path):
    def advice(certificate, ca, fault):
        broker.restart(certificate=certificate)
        broker.config(ca=ca)
        with broker.serve([EDGE]) as service:
            eventually(lambda: service.finds("problems", fault))
            return service.log.read_text().split("make one with `")[1].split("`")[0]

    run("openssl", "req", *NEW_KEY, "-subj", "/CN=127.0.0.1", "-keyout", "old.key", "-out", "old.csr", cwd=tmp_path)
    run("openssl", "x509", "-req", "-in", "old.csr", *BY_THE_AUTHORITY, "-out", "old.pem", cwd=tmp_path)
    # OpenSSL 3.2 and later make version 3 here, with no name that counts.
    is_version_1 = "Version: 1" in run("openssl", "x509", "-in", tmp_path / "old.pem", "-text")
    advice("old", "ca.pem", "X.509 version 1" if is_version_1 else "no subjectAltName")
    command = advice("other", "other.pem", "self-signed as an authority")

    run(*command.replace("DNS:HOST", "IP:127.0.0.1").split(), cwd=tmp_path)
    broker.restart(certificate="host")
    broker.config(ca="host.pem")
    with broker.serve([EDGE]) as service:
        service.wait_for_broker()


def restrict(broker, *rules):
    (broker.folder / "acl").write_text("\n".join(["user agency", "topic #", "user box", *rules]) + "\n")
    broker.restart("acl_file acl")


def test_an_acl_that_discards_publications_is_a_problem(broker):
    restrict(broker, "topic read fleet/12/#")
    with broker.serve([EDGE]) as service:
        service.post_until(8, lines(range(8)))
        eventually(lambda: service.finds("problems", "nobody receives it"))
        # The least that the service needs. It cannot hear itself, and that is no fault.
        restrict(broker, "topic read fleet/12/readings/#", "topic write fleet/12/#")
        broker.forecast(7)
        eventually(lambda: service.health()["ok"])


@pytest.mark.parametrize("limit", ["max_packet_size", "message_size_limit"])
def test_a_forecast_too_large_for_the_broker_is_left_out(broker, limit):
    ids = describe(METR_LA)["sensors"]
    broker.restart(f"{limit} 65536")
    with broker.serve([EDGE], model=METR_LA) as service:
        service.post_until(12, lines(range(12), ids))
        assert len(service.get("/v1/forecast")) > 65536
        eventually(lambda: service.finds("warnings", 'left out the MQTT topic "forecast"'))
        broker.publish(lines([12], ids))
        eventually(lambda: service.has(f"readings_accepted_total {13 * len(ids)}"))
        service.post_until(13)
        broker.forecast(12, f"forecast/{ids[-1]}")
        assert service.health()["ok"]


def test_a_broker_that_retains_nothing_gets_the_forecasts(broker):
    broker.restart("retain_available false")
    with broker.serve([EDGE]) as service:
        service.wait_for_broker()
        assert service.finds("warnings", "does not retain")
        # This makes a session for which the broker queues.
        session = ["-c", "-i", "listener"]
        broker.listen("forecast", *session)
        broker.publish(lines(range(8)))
        assert eventually(lambda: '"origin"' in broker.listen("forecast", *session))


def test_settings_cut_what_is_published(broker):
    broker.config('[publish]\neach_sensor = false\nsensors = ["north"]\nevery_steps = 3\ndecimals = 1\nbounds = false')
    with broker.serve([EDGE]) as service:
        service.post_until(6, lines(range(6)))
        published = broker.forecast(5)
        exact = service.forecast()["sensors"]["north"]["forecast"]
        assert published["sensors"] == {"north": {"forecast": pytest.approx(exact, abs=0.0501), "stale": False}}
        assert all(number == round(number, 1) for number in published["sensors"]["north"]["forecast"])
        assert published["expires"].startswith("2024-03-01T00:51")
        service.post_until(8, lines([6, 7]))
        assert broker.retained("forecast/north") == ""
        assert json.loads(broker.retained("forecast")) == published
        service.post_until(9, lines([8]))
        broker.forecast(8)


def test_routes_are_published_and_removed_with_the_forecast(broker, tmp_path):
    (tmp_path / "routes.csv").write_text("route,sensor,length\nA1/#+,north,2\nA1/#+,Süd,3\n")
    with broker.serve([EDGE], "--routes", tmp_path / "routes.csv") as service:
        service.post_until(6, lines(range(6)))
        served = json.loads(service.get("/v1/routes"))["routes"]
        assert broker.forecast(5, "routes")["routes"] == served
        one = broker.forecast(5, "routes/A1%2F%23%2B")
        assert (one["route"], one["minutes"]) == ("A1/#+", served["A1/#+"]["minutes"])
    shutil.rmtree(tmp_path / "state")
    with broker.serve([EDGE], "--routes", tmp_path / "routes.csv"):
        eventually(lambda: broker.retained("routes") == broker.retained("routes/+") == "")


class OldBroker:
    """Stands before a plain Mosquitto, and turns MQTT 5 away as a broker of 3.1.1 does."""

    def __init__(self, port):
        self.port = port
        self.listener = socket.create_server(("127.0.0.1", 0))
        self.url = f"mqtt://127.0.0.1:{self.listener.getsockname()[1]}"
        threading.Thread(target=self.accept, daemon=True).start()

    def accept(self):
        while True:
            client = self.listener.accept()[0]
            start = client.recv(4096)
            if b"MQTT\x04" not in start:
                client.sendall(b"\x20\x02\x00\x01")
                client.close()
                continue
            server = socket.create_connection(("127.0.0.1", self.port))
            server.sendall(start)
            for ends in [(client, server), (server, client)]:
                threading.Thread(target=self.relay, args=ends, daemon=True).start()

    def relay(self, source, target):
        with contextlib.suppress(OSError):
            while data := source.recv(65536):
                target.sendall(data)
        with contextlib.suppress(OSError):
            target.shutdown(socket.SHUT_RDWR)


def test_a_broker_of_mqtt_3_is_understood_by_what_it_does(broker, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as free:
        plain = free.getsockname()[1]
    ids = describe(METR_LA)["sensors"]
    (tmp_path / "acl").write_text("user agency\ntopic #\nuser box\ntopic read fleet/12/#\n")
    (tmp_path / "config.toml").write_text(f'[mqtt]\nurl = "{OldBroker(plain).url}/fleet/12"\nusername = "box"')
    broker.restart("acl_file acl", f"listener {plain} 127.0.0.1")
    with broker.serve([EDGE], model=METR_LA) as service:
        eventually(lambda: service.finds("warnings", "does not hear its own status"))
        broker.restart("max_packet_size 65536", f"listener {plain} 127.0.0.1")
        service.post_until(12, lines(range(12), ids))
        broker.forecast(11, f"forecast/{ids[-1]}")
        eventually(lambda: service.finds("warnings", "left out the MQTT topic"))
        eventually(lambda: not service.finds("warnings", "does not hear its own status"))
        broker.publish(lines([12], ids))
        eventually(lambda: service.has(f"readings_accepted_total {13 * len(ids)}"))


def test_forecasts_go_on_over_mqtt_when_nothing_can_be_stored(broker):
    with broker.serve([EDGE]) as service:
        service.wait_for_broker()
        run("prlimit", f"--pid={service.process.pid}", "--fsize=2000:")
        # More messages than a broker sends without acknowledgements.
        for step in range(120):
            broker.publish(lines([step]))
        eventually(lambda: service.has("readings_accepted_total 840") and service.has("storage_ok 0.0"))
        run("prlimit", f"--pid={service.process.pid}", "--fsize=unlimited:")
        eventually(lambda: service.has("storage_ok 1.0"))


def test_a_full_disk_loses_no_reading(tmp_path):
    (tmp_path / "state").mkdir()
    own_disk = ["unshare", "-rm", "sh", "-c", f'mount -t tmpfs -o size=2m none {tmp_path}/state && exec "$@"', "-"]
    if subprocess.run([*own_disk, "true"]).returncode:
        pytest.skip("this user cannot mount a small disk")
    with Service([*own_disk, EDGE], tmp_path, MODEL) as service:
        disk = f"/proc/{service.process.pid}/root{tmp_path}/state"
        with contextlib.suppress(OSError), open(f"{disk}/filler", "wb") as filler:
            filler.write(bytes(3 << 20))
        assert service.post_until(20, lines(range(20)))["accepted"] == 140
        assert service.finds("warnings", "No space left")
        (tmp_path / "after").mkdir()
        run("cp", "-r", f"{disk}/.", tmp_path / "after/state")
    with Service([EDGE], tmp_path / "after", MODEL) as service:
        assert_same(service.forecast(), run(EDGE, "forecast", MODEL, table(tmp_path, 20)))


def test_the_service_tells_systemd_that_it_is_ready_and_alive(tmp_path):
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as manager:
        manager.bind(str(tmp_path / "notify"))
        manager.settimeout(60)
        with Service([EDGE], tmp_path, MODEL, NOTIFY_SOCKET=str(tmp_path / "notify")):
            assert [manager.recv(99).strip() for _ in range(2)] == [b"READY=1", b"WATCHDOG=1"]


def test_the_page_and_the_metrics_keep_names_as_text(tmp_path, browse):
    import onnx
    from playwright.sync_api import expect

    ids = ["<script>alert(1)</script>", '=1+1 "a" \\', "a/b#+&c"]
    model = onnx.load(FIXTURES / "mixing/model.onnx")
    metadata = json.loads(model.metadata_props[0].value)
    ids += metadata["sensors"][3:]
    model.metadata_props[0].value = json.dumps(metadata | {"sensors": ids})
    onnx.save(model, tmp_path / "odd.onnx")
    run(FCGAGA, "export", tmp_path / "odd.onnx", "-o", tmp_path / "odd.fcg")
    with Service([EDGE], tmp_path, tmp_path / "odd.fcg") as service:
        page = browse(service.url)
        assert "waiting for readings" in page.inner_text(".bad >> nth=0")
        typo = "<img src=x onerror=alert(2)>"
        service.post_until(30, lines(range(28), ids) + lines([28, 29], ids[:-1]) + lines([29], [typo]))
        page.reload()
        assert sorted(page.locator(".sensors .what b").all_inner_texts()) == sorted(ids)
        assert page.inner_text(".sensors .what >> nth=-1").strip() == f"{ids[-1]} silent"
        assert typo in page.inner_text("#rejects")
        for id in ids[:3]:
            page.locator(".sensors a", has_text=id).click()
            expect(page.locator("#chart h2")).to_have_text(f"Sensor {id}")
            assert page.locator("#chart svg polygon").is_visible()
        assert service.health()["model"] in page.inner_text("main")
        metrics = service.get("/metrics")
        run("promtool", "check", "metrics", stdin=metrics)
        assert 'sensor="=1+1 \\"a\\" \\\\"' in metrics
        page.close()


def test_the_alert_rules_fire_on_the_metrics_of_a_failing_service(tmp_path):
    def firing(metrics, expected):
        """Checks the alerts after these metrics have stood for seven hours."""
        samples = [line.rsplit(" ", 1) for line in metrics.splitlines() if not line.startswith("#")]
        series = [{"series": name, "values": f"{float(number)}+0x420"} for name, number in samples]
        query = 'count by (alertname) (ALERTS{alertstate="firing"})'
        alerts = [{"labels": f'{{alertname="{name}"}}', "value": 1} for name in expected]
        check = {"expr": query, "eval_time": "7h", "exp_samples": alerts}
        test = {"interval": "1m", "input_series": series, "promql_expr_test": [check]}
        (tmp_path / "test.yml").write_text(json.dumps({"rule_files": [str(rules)], "tests": [test]}))
        run("promtool", "test", "rules", tmp_path / "test.yml")

    rules = ROOT / "deploy/alerts.yml"
    run("promtool", "check", "rules", rules)
    with Service([EDGE], tmp_path, ROOT / "runtime/tests/fixtures/v1-default.fcg") as service:
        firing(service.get("/metrics"), ["FcgagaNoForecast"])
        service.post_until(8, lines(range(8)))
        firing(service.get("/metrics"), [])
        service.post_until(10, lines([8, 9], ["007", "new"]))
        firing(service.get("/metrics"), ["FcgagaSensorsSilent", "FcgagaNeedsAttention"])


def test_the_manuals_loop_keeps_the_zone_the_zeros_and_a_new_detector(tmp_path):
    """Serve, retrain from the archive, swap and restart, across the start of summer time."""
    zone = "America/Los_Angeles"
    start = datetime(2026, 3, 6, tzinfo=UTC)

    def instant(step):
        return start + timedelta(minutes=5 * step)

    def lane_count(step):
        """It is never 0, so the archive's rows cannot tell what a 0 means."""
        return round(10 + 8 * np.sin(step / 288 * 2 * np.pi)) + step % 3

    def send(service, steps, ids):
        """Two lanes of each sensor, with local stamps."""
        text = ""
        for step in steps:
            clock = instant(step).astimezone(ZoneInfo(zone)).replace(tzinfo=None)
            count = lane_count(step)
            for id in ids:
                for lane in [1, 2]:
                    text += json.dumps({"sensor": id, "lane": lane, "time": clock.isoformat(), "value": count}) + "\n"
        receipt = json.loads(service.get(f"/v1/readings?until={instant(steps.stop):%Y-%m-%dT%H:%MZ}", text))
        assert receipt["dropped"] == {}

    def assert_serves_the_archive(service):
        assert list(service.forecast()["sensors"]) == [*IDS, "new"]
        assert_same(service.forecast(), run(EDGE, "forecast", model, archive))
        assert service.health()["time_zone"] == zone
        assert service.health()["new_sensors"] == []

    def retrain(out, *flags):
        run(FCGAGA, "train", archive, "--out", tmp_path / out, "--epochs", "1", "--steps-per-epoch", "10", *flags)
        retrained = describe(tmp_path / out / "model.fcg")
        assert (retrained["time_zone"], retrained["zeros"]) == (zone, "real")
        return retrained["sensors"]

    def swap(service, out):
        before = service.health()["model"]
        shutil.copy(tmp_path / out / "model.fcg", model)
        eventually(lambda: service.health()["model"] != before)

    model = tmp_path / "model.fcg"
    archive = tmp_path / "state/archive"
    shutil.copy(ROOT / "edge/tests/fixtures/counts.fcg", model)
    with Service([EDGE], tmp_path, model, "--timezone", zone) as service:
        send(service, range(500), IDS)
        assert retrain("first") == IDS
        swap(service, "first")
        send(service, range(500, 1000), [*IDS, "new"])
        assert service.health()["new_sensors"] == ["new"]
        assert retrain("from-scratch") == [*IDS, "new"]
        assert retrain("tuned", "--init", tmp_path / "first/model.onnx") == [*IDS, "new"]
        swap(service, "tuned")
        assert_serves_the_archive(service)
    with Service([EDGE], tmp_path, model, TZ="Asia/Tokyo") as service:
        send(service, range(1000, 1020), [*IDS, "new"])
        assert_serves_the_archive(service)
        assert service.forecast()["origin"].endswith("-07:00")
        # Lanes still add up, so the unit is the same.
        last_row = max(archive.glob("*.csv")).read_text().splitlines()[-1].split(",")
        assert int(last_row[-1]) == 2 * lane_count(1019)


def test_a_model_from_the_starters_archive_takes_over_and_gives_back(tmp_path):
    start = datetime(2024, 3, 1, tzinfo=UTC)
    model = tmp_path / "model.fcg"
    archive = tmp_path / "state/archive"

    def send(service, steps, ids):
        readings = []
        for step in steps:
            instant = (start + timedelta(minutes=5 * step)).isoformat()
            readings += [{"sensor": id, "time": instant, "value": value(step, index)} for index, id in enumerate(ids)]
        until = start + timedelta(minutes=5 * steps.stop)
        service.get(f"/v1/readings?until={until:%Y-%m-%dT%H:%MZ}", json.dumps(readings))

    flags = ["--or-starter", "--step", "5min", "--timezone", "Europe/Berlin"]
    with Service([EDGE], tmp_path, model, *flags) as service:
        send(service, range(500), IDS)
        briefly = ["--epochs", "1", "--steps-per-epoch", "5"]
        run(FCGAGA, "train", archive, "--init", "starter", "--out", tmp_path / "run", *briefly)
        send(service, range(500, 520), IDS)
        of_starter = service.forecast()

        shutil.copy(tmp_path / "run/model.fcg", model)
        eventually(lambda: not service.health()["starter"])
        assert_same(service.forecast(), run(EDGE, "forecast", model, archive))

        model.unlink()
        eventually(lambda: service.health()["starter"])
        assert service.forecast() == of_starter


@needs_data
@pytest.mark.parametrize("name, engine", [("agcrn", "tract"), ("stfgnn", "ort"), ("gsa", "ort")])
def test_the_onnx_build_serves_the_other_models(tmp_path, name, engine):
    model = ROOT / f"models/pems-bay-26-{name}.onnx"
    data = tmp_path / "data.csv"
    with gzip.open(DATA / "pems-bay-26/speed.csv.gz", "rt") as speeds:
        data.write_text("".join(next(speeds) for _ in range(320)))
    with Service([BUILD / "dist/fcgaga-edge-onnx"], tmp_path, model, "--engine", engine) as service:
        run(EDGE, "replay", data, "--to", service.url)
        assert_same(service.forecast(), run(FCGAGA, "forecast", model, data), 1e-3)


@pytest.mark.parametrize("engine", ["ort-cuda", "ort-tensorrt"])
def test_an_absent_gpu_provider_is_an_error(tmp_path, engine):
    command = [BUILD / "dist/fcgaga-edge-onnx", "serve", FIXTURES / "mixing/model.onnx", "--state", tmp_path]
    refused = subprocess.run([*command, "--http", "127.0.0.1:0", "--engine", engine], capture_output=True, timeout=60)
    assert refused.returncode == 1 and b"ONNX Runtime cannot load the model" in refused.stderr
