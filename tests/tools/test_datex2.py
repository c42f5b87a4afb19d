"""The DATEX II that the programs write, against the official schema."""

import csv

import pytest
from conftest import EDGE, FCGAGA, FIXTURES, ROOT, run
from lxml import etree

SCHEMA = ROOT.parent / "shared/datex2/DATEXIISchema_2_2_3.xsd"
MODEL = FIXTURES / "ten-steps/mixing/model.fcg"
DATA = FIXTURES / "data.csv"
ODD_NAME = "<A & \"B\"> 'Süd' ]]>"

pytestmark = pytest.mark.skipif(not SCHEMA.exists(), reason="the DATEX II schema is not beside the checkout")


@pytest.fixture(scope="module")
def schema():
    return etree.XMLSchema(etree.parse(SCHEMA))


def valid(schema, text):
    document = etree.fromstring(text.encode())
    schema.assertValid(document)
    return document


def ids_in(document):
    return [reference.get("id") for reference in document.iterfind(".//{*}predefinedLocationReference")]


@pytest.mark.parametrize("unit", ["mph", "km/h", "m/s", "vehicles", "percent"])
def test_a_forecast_is_valid_in_every_unit_and_alike_from_both_programs(schema, unit):
    arguments = ["forecast", MODEL, DATA, "--format", "datex2", "--unit", unit, "--timezone", "Europe/Berlin"]
    text = run(EDGE, *arguments)
    assert text == run(FCGAGA, *arguments)
    rows = csv.DictReader(run(EDGE, "forecast", MODEL, DATA).splitlines())
    assert ids_in(valid(schema, text)) == [row["sensor"] for row in rows]


def test_travel_times_are_valid_with_a_dead_sensor_and_odd_names(schema, tmp_path):
    header, *rows = csv.reader(DATA.read_text().splitlines())
    for row in rows[-3:]:
        row[1] = ""
    with (tmp_path / "data.csv").open("w") as file:
        csv.writer(file).writerows([header, *rows])
    with (tmp_path / "routes.csv").open("w") as file:
        pieces = [(ODD_NAME, header[1], 2), ("not XML: \uffff", header[1], 1)]
        csv.writer(file).writerows([("route", "sensor", "length"), *pieces])
    arguments = ["routes", MODEL, "data.csv", "--routes", "routes.csv", "--format", "datex2"]
    document = valid(schema, run(FCGAGA, *arguments, "--supplier", f"nl:{ODD_NAME}", cwd=tmp_path))
    assert set(ids_in(document)) == {ODD_NAME, "not XML: \ufffd"}
    assert document.findtext(".//{*}nationalIdentifier") == ODD_NAME
    assert document.findtext(".//{*}reliable") == "false"


def test_the_schema_refuses_a_wrong_document(schema):
    text = run(EDGE, "forecast", MODEL, DATA, "--format", "datex2", "--unit", "mph")
    with pytest.raises(etree.DocumentInvalid):
        valid(schema, text.replace("<speed>", "<speed>fast", 1))
