import csv
import shutil
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
import skrf
from openpyxl.utils.escape import unescape
from pyarrow import parquet
from stored_runs import AWKWARD_IDS, begin, command, store

from benchctl.analysis.result import Result
from benchctl.export import writers

RANDOM = np.random.default_rng(0)
V_DS = np.array([0.1 + 0.2, -1e-300, 1e300, *RANDOM.normal(size=17)])
I_D = np.array([np.nan, np.inf, 0.0, *RANDOM.normal(size=17) * 1e-9])
FLAGS = np.arange(20, dtype=np.uint8) % 3
AT = {"temperature": 298.15, "v_gs": -2.0}
RESULTS = [
    Result("r_on", 0.1 + 0.2, "ohm", "slope", 1 / 3e4, conditions=AT),
    Result("e_on", None, "J", "integral", reason="no edge", conditions={"part": "diode"}),
]
CURVES = [("output", {"v_ds": V_DS, "i_d": I_D}, AT, FLAGS)]


def read(form, table):
    """As the manual has it, with each unit in its heading."""
    as_text = {"dtype": {"device_id": str}, "keep_default_na": False, "na_values": [""]}
    if form == "xlsx":
        return pd.read_excel("out.xlsx", table, **as_text)
    if form == "parquet":
        frame = pd.read_parquet(f"out/{table}.parquet")
        return frame.rename(
            columns={k: f"{k} ({unit})" for k, unit in frame.attrs["units"].items()}
        )
    is_old = tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1)
    last_digit = {"float_precision": "round_trip"} if is_old else {}
    frame = pd.read_csv(f"out/{table}.csv", **as_text, **last_digit)
    return frame.assign(device_id=frame.device_id.str.removeprefix("'"))


@pytest.mark.parametrize("form", ["csv", "xlsx", "parquet"])
def test_everything_round_trips(form):
    for number, device in enumerate(AWKWARD_IDS):
        store(f"runs/{number}.h5", RESULTS, CURVES, device=device, simulated=number > 0)
    said = command(
        "export", "runs", "--format", form, "--out", "out.xlsx" if form == "xlsx" else "out"
    )
    assert "SIMULATED data, marked as such: 4 of 5 runs" in said
    results, points = read(form, "results"), read(form, "output")
    assert list(results.device_id[::2]) == list(points.device_id[::20]) == AWKWARD_IDS
    assert list(results.simulated[::2]) == list(points.simulated[::20]) == [False] + [True] * 4
    r_on, e_on = results.iloc[0], results.iloc[1]
    assert (r_on["value"], r_on["stderr"], r_on["unit"]) == (0.1 + 0.2, 1 / 3e4, "ohm")
    assert (r_on["run"], r_on["temperature (K)"], r_on["v_gs (V)"]) == ("runs/0.h5", 298.15, -2)
    assert (np.isnan(e_on["value"]), e_on["reason"], e_on["part"]) == (True, "no edge", "diode")
    for heading, values in {"v_ds (V)": V_DS, "i_d (A)": I_D, "flag": FLAGS}.items():
        np.testing.assert_array_equal(points[heading].astype(float), np.tile(values, 5))
    assert set(points["measurement"]) == {"0001_output"}


def test_no_id_becomes_a_formula_or_a_number():
    devices = [*AWKWARD_IDS, "-2+3", "@a", "bell\a_x0041_"]
    for number, device in enumerate(devices):
        store(f"runs/{number}.h5", RESULTS[:1], device=device)
    command("export", "runs", "--out", "a.xlsx")
    cells = openpyxl.load_workbook("a.xlsx")["results"]["B"][1:]
    assert [(unescape(own.value), own.data_type) for own in cells] == [
        (own, "s") for own in devices
    ]
    command("export", "runs", "--out", "a.csv")
    assert Path("a.csv").read_bytes().startswith(b"\xef\xbb\xbf")
    text = Path("a.csv").read_text("utf-8-sig")
    written = [row["device_id"] for row in csv.DictReader(text.splitlines())]
    assert not any(own[0] in "=+-@" for own in written)
    assert ',"007",' in text


def test_unlike_measurements_share_a_table_and_a_set_point_gives_way_to_its_reading():
    log = {"time": np.arange(2.0), "temperature": np.array([300.0, 301.0])}
    curves = [("log", log, {"temperature": 305.0}), ("log", log | {"power": np.ones(2)}, {})]
    command("export", store("a.h5", curves=curves), "--only", "log", "--out", "a.parquet")
    table = parquet.read_table("a.parquet")
    assert table["temperature_set"].to_pylist() == [305, 305, None, None]
    assert table["temperature"].to_pylist() == [300, 301, 300, 301]
    assert table["power"].to_pylist() == [None, None, 1, 1]
    assert table.schema.field("temperature_set").metadata == {b"unit": b"K"}


def test_touchstone_gives_scikit_rf_the_same_network():
    s = RANDOM.normal(size=(5, 2, 2)) + 1j * RANDOM.normal(size=(5, 2, 2))
    columns = {"frequency": np.geomspace(3e5, 2e9, 5)}
    for row, column in np.ndindex(2, 2):
        name, entry = f"s{row + 1}{column + 1}", s[:, row, column]
        columns |= {f"{name}_real": entry.real, f"{name}_imag": entry.imag}
    curves = [("network", columns, {"v_reverse": 5.0}, np.array([0, 0, 0, 0, 2])), *CURVES]
    for name in ("a/run.h5", "b/RUN.h5"):
        store(name, curves=curves, device="Ω\n# GHz")
    command("export", "a", "b", "--format", "touchstone")
    first, second = sorted(Path("runs-touchstone").iterdir(), reverse=True)
    assert (first.name, second.name) == ("run_0001_network.s2p", "RUN_0001_network-2.s2p")
    network = skrf.Network(str(first))
    np.testing.assert_array_equal(network.s, s[:4])
    np.testing.assert_array_equal(network.f, columns["frequency"][:4])
    assert "SIMULATED" in network.comments
    assert "flagged points left out: 1" in network.comments


@pytest.mark.parametrize("form", ["csv", "xlsx", "parquet"])
def test_a_run_that_is_alive_and_empty_exports(form):
    writer = begin("a.h5")
    writer.measurement("output", ["v_ds", "i_d"], signal="i_d", axis="v_ds", conditions={})
    try:
        command(
            "export", "a.h5", "--format", form, "--out", "out.xlsx" if form == "xlsx" else "out"
        )
        writer.result(RESULTS[0])
        command("export", "a.h5", "--out", "later.csv")
    finally:
        writer.finish("completed")
    assert read(form, "results").empty
    assert read(form, "output").empty
    assert pd.read_csv("later.csv")[["status", "name"]].values.tolist() == [["running", "r_on"]]


def test_nothing_is_overwritten_unless_forced():
    store("a.h5", RESULTS, CURVES)
    Path("a-csv").mkdir()
    (mine := Path("a-csv/output.csv")).write_text("mine")
    assert "output.csv already exists" in command("export", "a.h5", code=2)
    assert [path.read_text() for path in Path("a-csv").iterdir()] == ["mine"]
    command("export", "a.h5", "--force")
    assert len(pd.read_csv(mine)) == 20


def test_excels_limit_is_explained_before_anything_is_written():
    time = np.zeros(writers.EXCEL_ROWS)
    store("a.h5", curves=[("log", {"time": time, "voltage": time}, {})])
    said = command("export", "a.h5", "--format", "xlsx", code=2)
    assert "'log' has 1,048,576 rows\nAn Excel sheet holds 1,048,575" in said
    assert not Path("a.xlsx").exists()


def test_a_bad_file_is_named_and_the_rest_go_on():
    good = store("runs/good.h5", RESULTS)
    Path("runs/cut.h5").write_bytes(good.read_bytes()[:3000])
    shutil.copy(__file__, "runs/foreign.h5")
    said = command("export", "runs", "--out", "a.csv", code=2)
    assert "cut.h5 is truncated" in said
    assert "foreign.h5 is not a benchctl run" in said
    assert "2 of 3 files left out" in said
    assert len(pd.read_csv("a.csv")) == 2


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--only outptu", "did you mean 'output'?"),
        ("--format parqet", "did you mean 'parquet'?"),
        ("--format csv --out a.xlsx", "does not go with"),
        ("--out a.txt", "cannot tell a format"),
        ("--out a.s2p", "Touchstone holds S-parameters"),
        ("--only results --only output --out a.csv", "can hold only one"),
        ("--out a.h5/b.csv", "cannot write"),
    ],
)
def test_a_mistake_is_explained(options, cause):
    store("a.h5", RESULTS, CURVES)
    assert cause in command("export", "a.h5", *options.split(), code=2)
    assert [path.name for path in Path().iterdir()] == ["a.h5"]
