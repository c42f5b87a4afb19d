"""Real exports against pandas and NumPy."""

import io

import numpy as np
import pandas as pd
import pytest
from conftest import DATA, FCGAGA, needs_data, run

pytestmark = needs_data
FILES = DATA / "formats"
COUNTED = ["--start", "2022-01-01", "--step", "5min"]


def counted(values):
    return pd.DataFrame(values).set_axis(pd.date_range("2022-01-01", periods=len(values), freq="5min"))


def midas(file):
    rows = pd.read_csv(file, skiprows=3, skipinitialspace=True)
    return rows.set_index(pd.to_datetime(rows["Local Date"] + " " + rows["Local Time"]))[["Speed Value"]]


def first_of_metr_la(_):
    return pd.read_csv(DATA / "metr-la/metr-la.csv.gz", index_col=0, parse_dates=True, nrows=576).iloc[:, :20]


def citypulse(file):
    return pd.read_csv(file, parse_dates=["TIMESTAMP"]).pivot(index="TIMESTAMP", columns="REPORT_ID", values="avgSpeed")


CASES = {
    "los_speed.csv": (COUNTED, lambda file: counted(pd.read_csv(file))),
    "metr-la-2d-20.h5": ([], first_of_metr_la),
    "midas_m25_2023.csv": (["--measure", "speed"], midas),
    "trafficData158324.csv": (["--measure", "avgSpeed"], citypulse),
    "tustin.npz": ([*COUNTED, "--measure", "speed"], lambda file: counted(np.load(file)["data"][:, :, 2])),
    "vds1201998_flow.xlsx": ([], lambda file: pd.read_excel(file, index_col=0).iloc[:, :1]),
    "web_report_5min.csv": (
        [],
        lambda file: pd.read_csv(file, index_col=0, parse_dates=True, dayfirst=True).iloc[:, :1],
    ),
}


def test_every_file_has_a_case():
    assert sorted(file.name for file in FILES.iterdir()) == sorted(CASES)


@pytest.mark.parametrize("name", CASES)
def test_the_table_is_the_one_that_pandas_reads(name):
    flags, read = CASES[name]
    found = pd.read_csv(io.StringIO(run(FCGAGA, "convert", FILES / name, *flags)), index_col=0, parse_dates=True)
    expected = read(FILES / name)
    assert list(found.columns) == [str(column) for column in expected.columns]
    assert found.count().sum() == expected.count().sum()
    np.testing.assert_allclose(found.loc[expected.index.round("s")], expected, rtol=1e-6)
