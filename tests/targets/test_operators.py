"""The status page in Chromium, and alerts on a real broker."""

import json
import re
import subprocess
from collections.abc import Iterable, Iterator
from pathlib import Path

import pytest
from conftest import EDGE, FCGAGA
from playwright.sync_api import Page, expect
from test_service import HTTP, IDS, MODEL, Broker, Service, eventually, stamp

RULE = "<img src=x onerror=alert(1)>"
NAME = "</script><script>alert(2)</script>"
ROUTE = "<b>A1</b> & on"
RULES = f'[[alert]]\nname = "{RULE}"\nsensors = ["north"]\nbelow = 35\nwithin = "10min"\n'
PHONE = {"width": 360, "height": 740}

expect.set_options(timeout=60_000)


def drive(service: Service, steps: range, speed: float, ids: Iterable[str] = IDS) -> None:
    """Send and close some steps, in which all sensors read about `speed`."""
    readings = [{"sensor": id, "time": stamp(step), "value": speed + step % 2} for step in steps for id in ids]
    service.post_until(steps.stop, json.dumps(readings))


def settings(folder: Path) -> list[str | Path]:
    """Write rules, routes and positions with awkward names, and return their flags."""
    (folder / "rules.toml").write_text(RULES)
    (folder / "routes.csv").write_text(f"route,sensor,length\n{ROUTE},north,2\n{ROUTE},south,3\n")
    # They lie on a diagonal, with `north` in the middle. `Süd` has no place.
    order = ["007", "south", "north", "east", "west"]
    rows = [f"{id},{50 + at / 100},{8 + at / 100},{NAME if id == 'north' else ''}\n" for at, id in enumerate(order)]
    (folder / "places.csv").write_text("id,latitude,longitude,name\n" + "".join(rows))
    files = {"--alerts": "rules.toml", "--routes": "routes.csv", "--positions": "places.csv"}
    return ["--unit", "mph", *(part for flag, name in files.items() for part in (flag, folder / name))]


def middle_of_the_map(page: Page) -> list[int]:
    """The red, green and blue of the map's middle pixel, which the buttons move 18 to the left."""
    return page.evaluate("""async () => {
        await new Promise((drawn) => requestAnimationFrame(() => requestAnimationFrame(drawn)));
        const canvas = document.querySelector('canvas');
        return [...canvas.getContext('2d').getImageData(canvas.width / 2 - 18, canvas.height / 2, 1, 1).data].slice(0, 3);
    }""")


def test_the_page_follows_the_service_and_keeps_its_place(tmp_path, browse):
    with Service([EDGE], tmp_path, MODEL, *settings(tmp_path)) as service:
        page = browse(service.url)
        expect(page.locator("#health")).to_contain_text("There is no forecast")
        drive(service, range(20), 60)
        expect(page.locator("#health")).to_contain_text("7 of 7 sensors are live")
        expect(page.locator("#alerts")).to_contain_text("None.")
        trips = page.locator("#routes .row")
        expect(trips).to_contain_text(ROUTE)
        expect(trips.locator(".figure b")).to_have_text(re.compile(r"^(4\.[7-9]|5|5\.[1-3]) min$"))
        assert middle_of_the_map(page) == [0x4C, 0xB8, 0xB0]

        page.locator(".sensors a", has_text="007").click()
        size = page.locator("canvas").bounding_box()
        page.click("canvas", position={"x": size["width"] / 2 - 18, "y": size["height"] / 2})
        expect(page.locator("#chart h2")).to_contain_text(f"{NAME} (north)")
        expect(page.locator("#plot .band")).to_be_visible()
        page.focus("#ahead")
        page.keyboard.press("End")
        expect(page.locator("#when")).to_have_text("In 20 min")
        page.fill("#search", "süd")
        page.keyboard.press("Tab")
        page.keyboard.press("Enter")
        expect(page.locator("#chart h2")).to_contain_text("Sensor Süd")
        page.set_viewport_size(PHONE)
        page.locator("#search").scroll_into_view_if_needed()
        place = page.locator("#search").bounding_box()["y"]

        drive(service, range(20, 26), 10)
        expect(page.locator("#alerts .row")).to_contain_text(f"{RULE}: under 35 mph")
        expect(page.locator("#sensor-text")).to_contain_text("11 mph, for 02:05")
        expect(page.locator("#when")).to_have_text("In 20 min")
        expect(page.locator(".sensors a")).to_be_focused()
        assert page.locator("#search").bounding_box()["y"] == pytest.approx(place, abs=2)
        assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]
        page.reload()
        expect(page.locator("#chart h2")).to_contain_text("Sensor Süd")
        expect(page.locator("#when")).to_have_text("In 20 min")
        page.locator("#ahead").press("Home")
        assert middle_of_the_map(page) == [0x8C, 0x0F, 0x36]

        page.route("**/page/now*", lambda route: route.fulfill(body="a proxy's error page"))
        expect(page.locator("#lost")).to_contain_text("has not answered")
        expect(page.locator("#health")).to_be_hidden()
        page.unroute("**/page/now*")
        expect(page.locator("#lost")).to_be_hidden()
        page.close()


def test_the_page_takes_twenty_thousand_sensors_as_they_join(tmp_path, browse):
    ids = [f"s{number}" for number in range(20_000)]
    with Service([EDGE], tmp_path, "starter", "--step", "5min", "--unit", "km/h") as service:
        page = browse(service.url)
        expect(page.locator("#list")).to_contain_text("No sensor has been heard yet")
        for step in range(2):
            drive(service, range(step, step + 1), 90, ids)
        expect(page.locator("#list")).to_contain_text("20,000 sensors")
        assert page.locator("main *").count() < 1000
        page.click("#list .more")
        expect(page.locator(".sensors a")).to_have_count(100)
        page.fill("#search", "s19999")
        page.click(".sensors a")
        expect(page.locator("#chart h2")).to_have_text("Sensor s19999 starter")
        expect(page.locator("#plot .band")).to_be_visible()
        page.close()


@pytest.fixture
def broker(tmp_path: Path) -> Iterator[Broker]:
    broker = Broker(tmp_path)
    yield broker
    broker.stop()


def test_the_broker_hears_of_each_alert_once_across_kills_and_outages(broker, tmp_path):
    def heard() -> list[str]:
        """What the broker has queued for a subscriber with a lasting session."""
        command = ["mosquitto_sub", *broker.client, "-t", "fleet/12/alerts/events", "-c", "-i", "desk", "-W", "1"]
        lines = subprocess.run(command, capture_output=True, text=True).stdout.splitlines()
        return [json.loads(line)["event"] for line in lines]

    def await_list(sequence: int) -> list[str]:
        eventually(lambda: f'"sequence":{sequence}}}' in broker.retained("alerts"))
        return [alert["rule"] for alert in json.loads(broker.retained("alerts"))["alerts"]]

    flags = settings(tmp_path)
    assert heard() == []
    with broker.serve([EDGE], *flags) as service:
        drive(service, range(12), 10)
        assert await_list(1) == [RULE]
        assert eventually(heard) == ["raised"]
    with broker.serve([EDGE], *flags) as service:
        drive(service, range(12, 14), 10)
        broker.forecast(13)
        assert heard() == []
        broker.stop()
        drive(service, range(14, 30), 60)
    broker.start()
    with broker.serve([EDGE], *flags):
        assert await_list(2) == []
        assert eventually(heard) == ["cleared"]
        assert broker.retained("alerts/events") == ""


def test_the_demo_serves_its_sample_and_takes_the_service_with_it(tmp_path, browse):
    def is_served() -> bool:
        try:
            return HTTP.open(url).status == 200
        except OSError:
            return False

    with subprocess.Popen([FCGAGA, "demo", "--serve"], cwd=tmp_path, stdout=subprocess.PIPE, text=True) as demo:
        try:
            assert demo.stdout
            url = next(line.split()[1] for line in demo.stdout if line.startswith("Open http://"))
            page = browse(url)
            expect(page.locator("#alerts")).to_contain_text("Crowd ahead")
            expect(page.locator("#legend")).to_contain_text("people/h")
            expect(page.locator("#health")).not_to_contain_text(page.inner_text("#health .quiet"))
            page.close()
        finally:
            demo.kill()
    eventually(lambda: not is_served())
