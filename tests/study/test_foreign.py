"""Tables made from known parameters, as other tools would write them."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest
from analysts import analysed, figure, figures, invoke, refusal, table
from diode_law import diode_current

from benchctl.models.materials import thermal_voltage

VOLTAGE = np.linspace(0.3, 1.0, 71)
CURRENT = diode_current(VOLTAGE, 300.0, 1e-13, 1.2, 8.0)
LAW = pytest.approx([1e-13, 1.2, 8.0], rel=1e-3, abs=0)
THERE_AND_BACK = np.r_[0:71, 70:-1:-1]


def law(*arguments):
    found = analysed("diode", *arguments)
    return [figure(found, own) for own in ("i_s", "ideality", "r_s")]


def diode(name="diode.csv"):
    return table(name, "Voltage (V),Current (A)", VOLTAGE, CURRENT)


@pytest.mark.parametrize(
    ("header", "columns"),
    [
        ("I (mA),U (mV)", (CURRENT * 1e3, VOLTAGE * 1e3)),
        ("V,I", (VOLTAGE[::-1], CURRENT[::-1])),
        ("V,I", (VOLTAGE[THERE_AND_BACK], CURRENT[THERE_AND_BACK])),
        ("AnodeV,AnodeI", (-VOLTAGE, -CURRENT)),
        ("V,I", (VOLTAGE, np.minimum(CURRENT, 0.01))),
        ("V,I,compliance", (VOLTAGE, np.where(VOLTAGE > 0.9, 0.003, CURRENT), VOLTAGE > 0.9)),
        ("Reading,Unit,Value,Unit", ()),
    ],
)
def test_a_diode_is_the_same_however_it_was_swept(header, columns):
    if columns:
        table("d.csv", header, *columns)
    else:
        rows = (f"{i},Amp DC,{v},Volt DC" for v, i in zip(VOLTAGE, CURRENT, strict=True))
        Path("d.csv").write_text("\n".join([header, *rows]))
    assert law("d.csv") == LAW


def test_columns_with_no_header_are_listed_and_then_chosen_by_position():
    table("d.txt", "", CURRENT, VOLTAGE, separator=" ")
    assert "1 (no heading), 2 (no heading)" in refusal("diode", "d.txt")
    assert law("d.txt", "--column=voltage=2", "--column=current=1") == LAW


def test_a_condition_that_is_no_number_is_refused():
    table("d.csv", "# Temperature: 1e999 K\nV,I", VOLTAGE, CURRENT)
    assert "its temperature as inf" in refusal("diode", "d.csv")


def test_a_last_row_cut_within_its_label_is_left_out():
    rows = (f"DataValue, {v}, {i}" for v, i in zip(VOLTAGE, CURRENT, strict=True))
    Path("d.csv").write_text("\n".join(["DataName, V, I", *rows, "DataV"]))
    assert law("d.csv") == LAW


def test_the_temperature_comes_from_the_file_or_the_option():
    table("d.csv", "# Temperature: 126.85 °C\nV,I", VOLTAGE, CURRENT)
    assert law("d.csv")[1] == pytest.approx(1.2 * 300 / 400, rel=1e-3)
    assert law("d.csv", "--temperature", "300") == LAW


@pytest.mark.parametrize("sign", [1, -1])
def test_threshold_by_tangent_and_by_current(sign):
    v_gs = np.linspace(0, 6, 61)
    i_d = np.minimum(0.02 * np.maximum(v_gs - 2, 0), 0.05)
    both_ways = np.r_[v_gs, v_gs[::-1] + 0.03], np.r_[i_d, i_d[::-1] * 0.9]
    table("t.csv", "GateV,DrainI", *(sign * own for own in both_ways))
    found = analysed("transfer", "t.csv")
    assert [figure(found, "v_threshold"), figure(found, "gm_max")] == pytest.approx(
        [sign * 2, 0.02]
    )
    found = analysed("transfer", "t.csv", "--method", "10mA")
    assert figure(found, "v_threshold") == pytest.approx(sign * 2.5)


def test_an_output_family_in_three_layouts():
    v_ds, gates = np.linspace(0, 10, 101), (1.0, 2.0, 3.0)
    curves = [np.minimum(v_ds * gate / 10, 2.5) for gate in gates]
    stacked = np.tile(v_ds, 3), np.concatenate(curves), np.repeat(gates, 101)
    table("long.csv", "Vds,Id,Vgs", *stacked)
    table("wide.csv", "Vds," + ",".join(f"Id (Vg={own} V)" for own in gates), v_ds, *curves)
    groups = [(i_d, v_ds, np.full(101, gate)) for i_d, gate in zip(curves, gates, strict=True)]
    header = ",".join(f"DrainI({n}),DrainV({n}),GateV({n})" for n in (1, 2, 3))
    table("clarius.csv", header, *np.concatenate(groups))
    for name in ("long.csv", "wide.csv", "clarius.csv"):
        found = analysed("output", name)
        assert [figure(found, "r_on", v_gs=own) for own in gates] == pytest.approx([10, 5, 10 / 3])
        assert figure(found, "i_sat", v_gs=3) is None, "compliance is no plateau"
    assert "--column v_gs" in refusal("output", table("bare.csv", "Vds,Id", *stacked[:2]))


def test_charge_and_energy_of_an_abrupt_junction():
    voltage = np.linspace(0, 99, 400)
    table("c.csv", "Vds (V),Coss (pF)", voltage, 100 / np.sqrt(1 + voltage))
    for method in ("trapezoid", "junction"):
        found = analysed("cv", "c.csv", "--method", method)
        values = figure(found, "c_oss", v_ds=3), figure(found, "q_oss"), figure(found, "e_oss")
        assert values == pytest.approx([50e-12, 1.8e-9, 64.8e-9], rel=1e-3, abs=0)
    assert "state the unit" in refusal("cv", table("c.csv", "V,C", voltage, 100 - voltage))


@pytest.mark.parametrize("spacing", [1, 1.3])
def test_the_energy_of_a_linear_edge(spacing):
    time = 400e-9 * np.linspace(0, 1, 4001) ** spacing
    current, voltage = (
        np.interp(time, [1e-7, 1.2e-7], [0, 10]),
        np.interp(time, [1.2e-7, 1.5e-7], [400, 0]),
    )
    table("s.csv", "x-axis,1,2\nsecond,Volt,Volt", time, voltage, current)
    assert "2 'CH1', 3 'CH2'" in refusal("switching", "s.csv")
    found = analysed("switching", "s.csv", "--column=voltage=CH1", "--column=current=CH2")
    assert figure(found, "e_on") == pytest.approx(0.99 * 400 * 10 * 50e-9 / 2, rel=2e-3)
    assert figure(found, "e_off") is None


@pytest.mark.parametrize("count", [300, 30_000])
def test_a_decay_with_an_offset(count):
    time = np.linspace(0, 10, count)
    table("r.csv", "Time (ms),Ampl (mV)", time, 7 + 3 * np.exp(-time / 0.4) - 2 * np.exp(-time / 3))
    found = analysed("decay", "r.csv", "--terms", 2)
    assert figures(found, "tau") == pytest.approx([0.4e-3, 3e-3], rel=1e-3)
    assert figure(found, "offset") == pytest.approx(7e-3, rel=1e-3)


@pytest.mark.parametrize("energy", [0.3, 0.45])
def test_dlts_recovers_a_level_from_each_layout(energy):
    time, temperatures = np.arange(1, 201) * 1e-5, np.arange(130.0, 330, 4)
    taus = np.exp(energy / thermal_voltage(1.0) / temperatures) / (1e7 * temperatures**2)
    signals = 5 - np.exp(-time / taus[:, None])
    table("named.csv", "time," + ",".join(f"{own} K" for own in temperatures), time, *signals)
    table("bare.csv", ",".join(map(str, [0, *(temperatures - 273.15)])), time, *signals)
    long = np.tile(time, 50), np.repeat(temperatures, 200), signals.ravel()
    table("long.csv", "Time (s),Temperature (K),C (pF)", *long)
    # A peak is not quite a parabola, which costs the coldest ones up to 2 %.
    for name in ("named.csv", "bare.csv", "long.csv"):
        assert figure(analysed("dlts", name), "activation_energy") == pytest.approx(
            energy, abs=0.01
        )


def test_one_bad_file_in_a_folder_is_named_and_the_rest_go_on():
    Path("lab").mkdir()
    diode("lab/a.csv"), diode("lab/c.csv"), Path("lab/b.csv").touch()
    done = invoke("diode", "lab", "--json", "--out", "all.csv")
    assert done.exit_code == 2
    assert "b.csv: it is empty" in done.stderr
    assert len(figures(json.loads(done.stdout), "r_s")) == 2
    rows = csv.DictReader(Path("all.csv").read_text().splitlines())
    assert [Path(row["file"]).name for row in rows if row["name"] == "r_s"] == ["a.csv", "c.csv"]


def test_the_table_names_each_method():
    text = invoke("diode", diode(), "--method", "all").stdout
    assert all(own in text for own in ("linear fit", "auxiliary function", "300 K is taken"))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--column=volts=1", "did you mean 'voltage'"),
        ("--column=voltage=9", "the columns are 1 'Voltage (V)'"),
        ("--column=voltage=1 --column=current=1", "the same column"),
        ("--range=current=1", "LO:HI"),
        ("--range=current=2:1", "the lower first"),
        ("--range=current=0:1V", "not a current"),
        ("--range=curent=0:1", "did you mean 'current'"),
        ("--method=lineer", "did you mean 'linear'"),
        ("--temperature=-40", "kelvin"),
        ("--terms=2", "for decay"),
        ("--out=diode.csv", "never altered"),
        ("--out=copy.h5", "copy of one run"),
    ],
)
def test_a_bad_option_is_explained(options, message):
    assert message in refusal("diode", diode(), *options.split())
