"""Layouts and polarities that the formats allow, each with a known answer."""

from functools import partial
from pathlib import Path

import numpy as np
import pytest
from analysts import analysed, figure, figures, refusal, table

from benchctl.formats.reading import read_tables
from benchctl.models.materials import thermal_voltage

NOISE = np.random.default_rng(0).standard_normal(2001)
CURRENT = np.logspace(-8, -1, 50)


def forward(temperature):
    return 1.5 * thermal_voltage(temperature) * np.log(CURRENT / 1e-12) + 2 * CURRENT


def test_sweeps_one_below_the_other_are_each_at_their_temperature():
    readings = np.repeat([26.85, 126.85], 50) + 0.05 * NOISE[:100]
    columns = readings, np.r_[forward(300), forward(400)], np.tile(CURRENT, 2) * 1e3
    table("d.csv", "T (°C),V,I (milliamps)", *columns)
    records = (
        f"SetupTitle, IV\nDutParameter, Name, Polarity, Temp\nDutParameter, Value, 1, {at}\n"
        "DataName, Vd, Id\n"
        + "".join(f"DataValue, {v}, {i}\n" for v, i in np.c_[forward(at + 273.15), CURRENT])
        for at in (26.85, 126.85)
    )
    Path("e.csv").write_text("".join(records))
    for name in ("d.csv", "e.csv"):
        found = analysed("diode", name)
        assert figures(found, "ideality") == pytest.approx([1.5, 1.5], rel=1e-3)
        assert figures(found, "r_s") == pytest.approx([2, 2], rel=1e-3)
    table("d.csv", "V,I (mA)", *columns[1:])
    assert "several sweeps" in str(analysed("diode", "d.csv")["notes"])


def test_a_range_that_changes_within_a_sweep_does_not_split_it():
    table("d.csv", "V,I,Range", forward(300), CURRENT, 100 ** np.ceil(np.log10(CURRENT) / 2))
    found = analysed("diode", "d.csv", "--temperature", 25)
    assert len(figures(found, "r_s")) == 1
    assert "write 25degC" in str(found["notes"])


def test_a_negative_bias_at_two_frequencies():
    voltage = np.tile(np.linspace(0, -99, 400), 2)
    values = np.repeat([2e-10, 1e-10], 400) / np.sqrt(1 - voltage)
    table("c.csv", "Cp_AB,DCV_AB,Freq (kHz)", values, voltage, np.repeat([1, 1000], 400))
    found = analysed("cv", "c.csv")
    integrals = [figure(found, own, frequency=1e6, voltage=-99) for own in ("q_oss", "e_oss")]
    assert integrals == pytest.approx([1.8e-9, 64.8e-9], rel=1e-3, abs=0)


@pytest.mark.parametrize("sign", [1, -1])
def test_noise_in_fine_steps_is_not_the_largest_gm(sign):
    v_gs = np.linspace(0, 6, 2001)
    i_d = 0.5 * np.maximum(v_gs - 2, 0)
    table("clean.csv", "Vgs,Id", sign * v_gs, sign * i_d)
    assert "noisy" not in str(analysed("transfer", "clean.csv")["notes"])
    found = analysed("transfer", table("t.csv", "Vgs,Id", sign * v_gs, sign * i_d + 1e-3 * NOISE))
    values = figure(found, "v_threshold"), figure(found, "gm_max")
    assert values == pytest.approx([sign * 2, 0.5], rel=0.02)


def test_an_output_family_is_no_transfer_curve_without_its_drain_voltage():
    v_gs, v_ds = (own.ravel() for own in np.mgrid[3:8.0, 0:10.0])
    table("f.csv", "Vgs,Id,Supply", v_gs, (v_gs - 2) * np.tanh(v_ds), v_ds)
    assert "--column v_ds" in refusal("transfer", "f.csv")
    found = analysed("transfer", "f.csv", "--column=v_ds=3", "--range=v_ds=9:9")
    assert figure(found, "v_threshold") == pytest.approx(2)


def test_a_p_channel_family_headed_by_its_gate_voltages():
    v_ds = np.linspace(0, -2, 41)
    table("o.csv", "Vds,Vgs=-3V,Vgs=-4V", v_ds, v_ds / 2, v_ds)
    found = analysed("output", "o.csv", "--range", "v_ds=-0.5:0")
    assert [figure(found, "r_on", v_gs=own) for own in (-3, -4)] == pytest.approx([2, 1])


@pytest.mark.parametrize(
    ("header", "first", "sign"),
    [
        ("Model,MSO54\nProbe Attenuation,100,1\nVertical Units,V,A\nLabel,,\nTIME,CH1,CH2", 0, 1),
        ("CH1(V),CH2(V),t0 = -5e-07s, tInc = 1e-09,", 1, 1),
        ("t,CH1,CH2", 0, -1),
    ],
)
def test_an_edge_from_other_oscilloscopes(header, first, sign):
    time = np.arange(400)
    signals = np.interp(time, [120, 150], [400, 0]), np.interp(time, [100, 120], [0, 10])
    table("s.csv", header, *[time * 1e-9, *(sign * own for own in signals)][first:])
    found = analysed("switching", "s.csv", "--column=voltage=CH1", "--column=current=CH2")
    assert figure(found, "e_on") == pytest.approx(0.99 * 400 * 10 * 50e-9 / 2, rel=0.01)


@pytest.mark.parametrize(("start", "zero"), [(1.7e9, 1.7e9), (-2, 0)])
def test_a_decay_by_the_time_of_day_or_after_a_trigger(start, zero):
    time = start + np.linspace(0, 10, 201)
    signal = 2 * np.exp(-np.maximum(time - zero, 0) / 1.3) + 1e-3 * NOISE[:201]
    found = analysed("decay", table("r.csv", "t,y", time, signal))
    assert (figure(found, "tau"), figure(found, "amplitude")) == pytest.approx([1.3, 2], rel=0.01)


def test_rounded_digits_are_no_term_and_a_slope_is_no_decay():
    time = np.linspace(0, 100, 5000)
    table("r.csv", "t,y", time, np.round(3 - 2 * np.exp(-time / 1.3), 4))
    assert figure(analysed("decay", "r.csv"), "tau") == pytest.approx(1.3, rel=1e-3)
    assert figure(analysed("decay", table("r.csv", "t,y", time[:50], time[:50])), "tau") is None
    table("r.csv", "t,y", time[:200], np.exp(-time[:200]) * np.cos(9 * time[:200]))
    assert "POOR FIT" in str(analysed("decay", "r.csv", "--terms=1")["notes"])


FREQUENCY = np.linspace(1e7, 3e9, 100)
Z = 1 + 2j * np.pi * FREQUENCY * 2e-9 + 1 / (2j * np.pi * FREQUENCY * 1e-11)
S11, S21 = Z / (Z + 100), 100 / (Z + 100)
LOWER = "[Number of Ports] 2\n[Two-Port Data Order] 21_12\n[Matrix Format] Lower\n[Network Data]"


@pytest.mark.parametrize(
    ("header", "entries"),
    [
        ("# RI R 50 Hz", (S11, S21, S21, S11)),
        ("# Hz Y RI R 75", (75 / Z, -75 / Z, -75 / Z, 75 / Z)),
        (f"[Version] 2.0\n# Hz S RI R 50\n{LOWER}", (S11, S21, S11)),
        ("# Hz S RI R 50", (S11, S21, 0 * Z, 0 * Z)),
    ],
    ids=["any order", "admittance", "triangle", "one path"],
)
def test_a_resonance_above_1_ghz_in_each_form_of_touchstone(header, entries):
    parts = (part for own in entries for part in (own.real, own.imag))
    found = analysed("s-parameters", table("n.s2p", header, FREQUENCY, *parts, separator=" "))
    values = [figure(found, own) for own in ("c_junction", "l_series", "r_series")]
    assert values == pytest.approx([1e-11, 2e-9, 1], rel=1e-3, abs=0)


@pytest.mark.parametrize("half", ["Lower", "Upper"])
@pytest.mark.parametrize(
    "order", ["", "[Two-Port Data Order] 21_12", "[Two-Port Data Order] 12_21"]
)
def test_a_triangle_owes_nothing_to_what_was_in_memory(monkeypatch, half, order):
    header = f"[Version] 2.0\n# Hz S RI R 50\n[Number of Ports] 2\n{order}\n[Matrix Format] {half}"
    parts = (part for own in (S11, S21, S11) for part in (own.real, own.imag))
    path = Path(table("n.s2p", f"{header}\n[Network Data]", FREQUENCY, *parts, separator=" "))
    read_tables(path)  # its imports need the real np.empty
    monkeypatch.setattr(np, "empty", partial(np.full, fill_value=7))
    columns = {own.name: own.values for own in read_tables(path)[0].columns}
    assert [*columns["s21_real"], *columns["s12_real"]] == pytest.approx([*S21.real] * 2)


def test_flagged_points_are_left_out_of_a_network():
    flags = np.arange(len(FREQUENCY)) % 3 == 0
    parts = (part for own in (S11, S21, S21, S11) for part in (own.real + flags, own.imag))
    names = (f"s{own}_{part}" for own in (11, 21, 12, 22) for part in ("real", "imag"))
    source = table("n.csv", f"frequency,{','.join(names)},flag", FREQUENCY, *parts, flags)
    found = analysed("s-parameters", source, "--out", "n.s2p")
    assert figure(found, "c_junction") == pytest.approx(1e-11, rel=1e-3, abs=0)
    assert np.loadtxt("n.s2p", comments=["!", "#"])[:, 0].tolist() == FREQUENCY[~flags].tolist()
    assert not analysed("s-parameters", "n.s2p")["simulated"]
