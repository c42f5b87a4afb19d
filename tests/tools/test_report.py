"""The report in Chromium."""

from conftest import FCGAGA, FIXTURES, run

ODD = ["<script>alert(1)</script>", "=1+1"]
CHARTS = ["#errors", "#chances", "#curve", "#network"]


def test_the_report_works_offline_and_keeps_names_as_text(tmp_path, browse):
    header, rows = (FIXTURES / "data.csv").read_text().split("\n", 1)
    ids = ODD + header.split(",")[3:]
    (tmp_path / "data.csv").write_text(f"timestamp,{','.join(ids)}\n{rows}")
    (tmp_path / "places.csv").write_text(
        "".join(f"{id},{34 + i % 3 / 50},{-118 + i / 50}\n" for i, id in enumerate(ids))
    )
    flags = ["--positions", "places.csv", "--sensor", ODD[0], "--sensor", ODD[1]]
    run(FCGAGA, "train", "data.csv", "--out", "run", "--recipe", FIXTURES / "mixing/recipe.toml", *flags, cwd=tmp_path)

    page = browse((tmp_path / "run/report.html").as_uri())
    for part in ["#verdict", "#weeks table", "#worst table", "#parity table"] + [
        f"{chart} svg:visible" for chart in CHARTS
    ]:
        assert page.locator(part).is_visible(), part
    for id in reversed(ODD):
        page.select_option("select", label=id)
        assert page.inner_text(".forecast:visible h2").startswith(f"Sensor {id}, forecast")
        for part in [".forecast polygon:visible", ".layers svg:visible", ".neighbours svg:visible"]:
            assert page.locator(part).count() == 1, part
    page.set_viewport_size({"width": 380, "height": 800})
    assert page.evaluate("document.documentElement.scrollWidth") <= 380
    heights = [label.bounding_box()["height"] for label in page.locator("svg text:visible").all()]
    assert len(heights) > 30 and min(heights) >= 11, "the charts' labels can be read on a phone"
