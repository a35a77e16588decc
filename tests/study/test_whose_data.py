"""A file with several devices, sheets or sweeps gives each one's own results, and says whose."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from analysts import analysed, command, figure, figures, invoke, refusal, table
from openpyxl import Workbook
from stored_runs import store

from benchctl.analysis.network import network_columns
from benchctl.models.materials import thermal_voltage

CURRENT = np.logspace(-8, -1, 50)
V_GS = np.linspace(0, 8, 81)
AT_ROOM = {"temperature": 300.0}


def forward(ideality, temperature=300):
    return ideality * thermal_voltage(temperature) * np.log(CURRENT / 1e-12) + 2 * CURRENT


def diode(ideality, kind="diode", flags=None):
    return kind, {"voltage": forward(ideality), "current": CURRENT}, AT_ROOM, flags


def exported(name, kind, *runs):
    assert command("export", *runs, "--only", kind, "--out", name).exit_code == 0
    return name


@pytest.fixture
def two_diodes():
    store("a.h5", curves=[diode(1.2)], device="007")
    store("b.h5", curves=[diode(1.8)], device="=1+1", reason="the link was lost")
    return "a.h5", "b.h5"


def is_of_both(found):
    return [figure(found, "ideality", device_id=own) for own in ("007", "=1+1")] == pytest.approx(
        [1.2, 1.8], rel=0.002
    )


@pytest.mark.parametrize("form", ["csv", "xlsx", "parquet"])
def test_an_export_keeps_its_devices_and_its_status(two_diodes, form):
    found = analysed("diode", exported(f"x.{form}", "diode", *two_diodes), "--out", "out.csv")
    assert is_of_both(found)
    assert (found["status"], found["simulated"]) == ("failed", True)
    assert set(pd.read_csv("out.csv", dtype=str)["device_id"]) == {"007", "'=1+1"}


def test_an_export_may_be_sorted_and_given_an_index_and_a_title(two_diodes):
    frame = pd.read_csv(exported("x.csv", "diode", *two_diodes), dtype=str)
    Path("y.csv").write_text("Lot 7\n" + frame.sort_values("current (A)").to_csv())
    assert is_of_both(analysed("diode", "y.csv"))


def test_an_export_cut_short_is_refused(two_diodes):
    text = Path(exported("x.csv", "diode", *two_diodes)).read_text()
    Path("x.csv").write_text(text[:-8])
    assert "truncated" in refusal("diode", "x.csv")


def test_a_workbook_gives_the_corrected_curves_and_tells_repeats_apart():
    store("a.h5", curves=[diode(3, "diode_raw"), diode(1.2), diode(1.3)], simulated=False)
    assert command("export", "a.h5", "--out", "x.xlsx").exit_code == 0
    found = analysed("diode", "x.xlsx")
    assert figures(found, "ideality") == pytest.approx([1.2, 1.3], rel=0.002)
    assert figure(found, "ideality", measurement="0003_diode") == pytest.approx(1.3, rel=0.002)
    assert {own["device_id"] for own in found["results"]} == {"A38"}
    assert not found["simulated"]


def test_a_curve_that_is_flagged_throughout_gives_nothing():
    store("a.h5", curves=[diode(1.2, flags=np.full(len(CURRENT), 8))])
    assert "every point is flagged" in refusal("diode", exported("x.csv", "diode", "a.h5"))


@pytest.mark.parametrize(
    ("mark", "simulated"), [("true", True), ("WAHR", True), ("false", False), ("1", False)]
)
def test_the_twins_mark_survives_a_spreadsheet(mark, simulated):
    rows = (f"{mark};{v};{i}\n" for v, i in zip(forward(1.5), CURRENT, strict=True))
    Path("d.csv").write_text("simulated;voltage (V);current (A)\n" + "".join(rows))
    assert analysed("diode", "d.csv")["simulated"] is simulated
    assert ("SIMULATED" in invoke("diode", "d.csv").stdout) is simulated


@pytest.mark.parametrize("merged", [False, True])
@pytest.mark.parametrize(("heading", "label"), [("Name", "name"), ("Part", "part_label")])
def test_a_column_of_words_tells_sweeps_apart(merged, heading, label):
    rows = [
        f"{name * (not (merged and i > CURRENT[0]))},{v},{i}\n"
        for name, ideality in (("Q1", 1.2), ("Q2", 1.8))
        for v, i in zip(forward(ideality), CURRENT, strict=True)
    ]
    Path("d.csv").write_text(f"{heading},V (V),I (A)\n" + "".join(rows))
    found = analysed("diode", "d.csv", "--out", "out.csv")
    assert figure(found, "ideality", **{label: "Q2"}) == pytest.approx(1.8, rel=0.002)
    assert "ideality" in set(pd.read_csv("out.csv")["name"])


def test_words_that_change_along_one_sweep_do_not_split_it():
    rows = (
        f"{v},{i},{'low' if i < 1e-4 else 'high'}\n"
        for v, i in zip(forward(1.5), CURRENT, strict=True)
    )
    Path("d.csv").write_text("V (V),I (A),Gain\n" + "".join(rows))
    assert figure(analysed("diode", "d.csv"), "ideality") == pytest.approx(1.5, rel=0.002)


def test_a_sheets_name_is_a_label_or_states_the_temperature():
    book = Workbook()
    for name, temperature in (("12C", 300), ("125 °C", 398.15)):
        sheet = book.create_sheet(name)
        for row in (("V (V)", "I (A)"), *zip(forward(1.5, temperature), CURRENT, strict=True)):
            sheet.append(row)
    book.save("d.xlsx")
    found = analysed("diode", "d.xlsx")
    for at in ({"sheet": "12C"}, {"temperature": 398.15}):
        assert figure(found, "ideality", **at) == pytest.approx(1.5, rel=0.002)


@pytest.mark.parametrize(
    ("other", "noted"), [("Max temperature: 175 °C", False), ("Ambient temperature: 23 °C", True)]
)
def test_the_devices_temperature_outranks_others_in_the_titles(other, noted):
    header = f"Temperature: 125 °C\n{other}\nV (V),I (A)"
    found = analysed("diode", table("d.csv", header, forward(1.5, 398.15), CURRENT))
    assert figure(found, "ideality") == pytest.approx(1.5, rel=0.002)
    assert any("disagree" in note for note in found["notes"]) is noted


@pytest.mark.parametrize(
    ("v_gs", "levels"),
    [(V_GS, [10]), (V_GS, [10, 10.2, 20]), (np.append(V_GS, V_GS[::-1]), [10])],
    ids=["one", "family", "there and back"],
)
def test_a_drain_voltage_that_sags_is_one_set_point(v_gs, levels):
    i_d = 2 * (v_gs - 3.5).clip(0)
    v_ds = np.concatenate([np.round(level - i_d / 30, 1) for level in levels])
    columns = np.tile(v_gs, len(levels)), v_ds, np.tile(i_d, len(levels))
    found = analysed("transfer", table("t.csv", "Vgs (V),Vds (V),Id (A)", *columns))
    assert figures(found, "v_threshold") == pytest.approx([3.5] * len(levels))
    assert figures(found, "gm_max") == pytest.approx([2] * len(levels))


def test_a_set_point_names_the_curve_and_a_coarse_current_is_extrapolated():
    i_d = np.round(0.2 * (V_GS - 3.5).clip(0) ** 2 / 0.05) * 0.05
    i_d[30] = 0.05
    columns = V_GS, np.full(len(V_GS), 20.0), 19.9 - i_d, i_d
    source = table("t.csv", "v_gs (V),v_ds_set (V),v_ds (V),i_d (A)", *columns)
    threshold = figure(analysed("transfer", source, "--method=1mA"), "v_threshold", v_ds=20)
    assert threshold == pytest.approx(3.5 + (1e-3 / 0.2) ** 0.5, abs=0.05)


def test_each_device_has_its_own_trap():
    time = np.linspace(1e-3, 2, 400)
    for name, energy in (("a", 0.3), ("b", 0.4)):
        curves = []
        for kelvin in np.arange(240.0, 380, 4):
            rate = 5 * (kelvin / 300) ** 2
            rate *= np.exp(energy / thermal_voltage(300) - energy / thermal_voltage(kelvin))
            columns = {"time": time, "capacitance": 1e-10 - 1e-12 * np.exp(-rate * time)}
            curves.append(("transient", columns, {"temperature": kelvin}))
        store(f"{name}.h5", curves=curves, device=name)
    source = exported("x.csv", "transient", "a.h5", "b.h5")
    found = analysed("dlts", source, "--column=signal=capacitance")
    energies = [figure(found, "activation_energy", device_id=own) for own in "ab"]
    assert energies == pytest.approx([0.3, 0.4], abs=0.01)


def test_touchstone_keeps_what_is_known_of_a_network():
    frequency = np.geomspace(1e6, 1e9, 30)

    def network(admittance):
        s21 = 100 * admittance / (1 + 100 * admittance) + 0 * frequency
        s = np.array([[1 - s21, s21], [s21, 1 - s21]]).transpose(2, 0, 1)
        return {"frequency": frequency, **network_columns(s)}

    curves = [
        ("network", network(2j * np.pi * frequency * 1e-11), {"v_reverse": v}) for v in (1, 5)
    ]
    store("real.h5", curves=curves, simulated=False, device="G7")
    exported("real.csv", "network", "real.h5")
    for again in ((), ("--force",)):
        analysed("s-parameters", "real.csv", "--out", "n.s2p", *again)
    found = analysed("s-parameters", "n-2.s2p")
    origins = {(own["device_id"], own["conditions"]["v_reverse"]) for own in found["results"]}
    assert (origins, found["simulated"]) == ({("G7", 5)}, False)
    for name, admittance in (("open", 1e-6j), ("through", 1e3 + 0j)):
        store(f"{name}.h5", curves=[("compensation", network(admittance), {})])
        exported(f"{name}.s2p", "compensation", f"{name}.h5")
    standards = "--open", "open.s2p", "--short", "through.s2p"
    assert analysed("s-parameters", "n.s2p", *standards)["simulated"]
