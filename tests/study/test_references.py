"""Other people's measurements, against their owners' values and independent calculations."""

import math
from pathlib import Path

import numpy as np
import pytest
from analysts import analysed, figure, figures, refusal
from support import DATA, needs_data

from benchctl.formats.reading import read_tables

pytestmark = needs_data
LAW = ("i_s", "ideality", "r_s", "v_forward")
HBT = DATA / "touchstone" / "ihp_npn13g2_T00"


def near(expected, share=0.01):
    return pytest.approx(expected, rel=share, abs=0)


def rows(heading):
    """A table of the data's own README."""
    section = (DATA / "README.md").read_text().split(f"## {heading}")[1].split("\n## ")[0]
    lines = [line.strip("| ").split(" | ") for line in section.splitlines() if line[:2] == "| "]
    assert len(lines) > 5
    return lines[1:]


def test_two_diodes():
    found = analysed("diode", DATA / "diode_iv/b1505_gan_sbd.csv", "--range", "current=1e-6:0.01")
    assert [figure(found, own) for own in LAW] == near([5.79e-7, 4.046, 104, 0.8765])
    reversed_diode = DATA / "diode_iv/sky130_n_diode.mdm"
    assert "2 'IP', 3 'IN'" in refusal("diode", reversed_diode)
    found = analysed("diode", reversed_diode, "--column=current=IN", "--range=current=1uA:5mA")
    assert [figure(found, own) for own in LAW] == near([3.35e-15, 1.060, 37.5, 0.7641])


def test_a_diode_at_ten_temperatures():
    path = DATA / "diode_iv/si_diode_4_to_90C.dat"
    found = analysed("diode", path, "--range", "current=1e-4:5e-3")
    table = np.array(rows("Diode against temperature"), float)
    for name, place in zip(LAW, (1, 2, 3, 5), strict=True):
        assert figures(found, name) == near(table[:, place])
    assert np.polyfit(table[:, 0], figures(found, "v_forward"), 1)[0] == near(-1.593e-3)
    for choice in (["--temperature=20degC"], ["--column=current=6"]):
        assert figure(analysed("diode", path, *choice), "v_forward", temperature=293.15) == near(
            0.7071
        )


def test_transistors():
    found = analysed("transfer", DATA / "transistor_iv/b1505_gan_hemt_transfer.csv")
    assert [figure(found, own) for own in ("gm_max", "v_threshold")] == near([3.503e-3, -0.262])
    found = analysed("output", DATA / "transistor_iv/b1505_gan_hemt_output_family.csv")
    assert len(figures(found, "r_on")) == 8
    assert figure(found, "r_on", v_gs=7) == near(106.79, 1e-4)
    assert not any("compliance" in note for note in found["notes"])
    columns = ("--column=v_ds=3", "--column=i_d=4", "--column=v_gs=8", "--range=v_ds=0:5")
    found = analysed("output", DATA / "transistor_iv/si_mosfet_IRFP150_10V.dat", *columns)
    currents = [figure(found, "i_sat", v_gs=own) for own in (3.2, 3.8, 4.4)]
    assert currents == near([0.211, 2.117, 9.028])


def test_capacitances():
    found = analysed("cv", DATA / "cv/b1505_gan_cdg_400V.csv")
    values = [figure(found, "capacitance", v_ds=own) for own in (1, 10, 100)]
    assert values == near([2.271e-12, 0.1125e-12, 0.03301e-12])
    assert [figure(found, "q_oss"), figure(found, "e_oss")] == near([19.34e-12, 1.41e-9])
    found = analysed("cv", DATA / "cv/sky130_nfet_10v5_gate_cv.mdm")
    values = [figure(found, "capacitance", voltage=own) for own in (-3, 0, 3)]
    assert [*values, figure(found, "q_oss")] == near([10.01e-12, 6.598e-12, 10.28e-12, 93.98e-12])


def test_single_edges():
    for name, _, owners, v_bus, i_load, usual, longer in rows("Double pulse"):
        path, energy = DATA / "double_pulse" / name.strip("`"), f"e_{name.split('_')[1]}"
        found = analysed("switching", path)
        assert [figure(found, "v_bus"), figure(found, "i_load")] == near(
            [float(v_bus), float(i_load)]
        )
        assert figure(found, energy) * 1e6 == near(float(usual))
        assert figure(found, energy) * 1e6 == pytest.approx(float(owners), abs=0.15)
        value = figure(analysed("switching", path, "--method", "10/2"), energy)
        assert value is None if "never" in longer else value * 1e6 == near(float(longer))


def test_a_rigol_record():
    (table,) = read_tables(DATA / "scope_formats/rigol_DS2072A-1.csv")
    time, first = table.columns[0].values, table.columns[1].values
    assert (len(first), first.min(), first.max()) == (1400, 0.008, 0.328)
    assert time[:2] == near([-3.5e-3, -3.495e-3], 1e-9)


def network(path, prefix="s"):
    return np.array(
        [
            [
                own.values
                for own in sorted(table.columns, key=lambda own: own.name)
                if own.name.lower().startswith((f"{prefix}1", f"{prefix}2"))
            ]
            for table in read_tables(path)
        ]
    )


def test_open_short_gives_the_owners_network():
    standards = "--open", HBT / "open.s2p", "--short", HBT / "short.s2p", "--method", "open-short"
    analysed("s-parameters", HBT / "dut_raw.s2p", *standards, "--out", "dut.s2p")
    assert network(Path("dut.s2p")) == pytest.approx(
        network(HBT / "dut_deembedded_by_owners.s2p"), abs=5e-6
    )
    found = analysed("s-parameters", HBT / "dut_raw.s2p", *standards, "--range=frequency=1e9:1e10")
    assert [figure(found, "c_port_1"), figure(found, "c_junction")] == near([19.57e-15, 15.22e-15])


def test_open_short_at_every_bias():
    standards = "--open", HBT / "dummy_open_D53.mdm", "--short", HBT / "dummy_short_D63.mdm"
    analysed("s-parameters", HBT / "spar_vb.mdm", *standards, "--out", "b.s2p")
    ours = [network(Path(name))[0] for name in ("b.s2p", *(f"b-{n}.s2p" for n in range(2, 26)))]
    assert np.abs(ours - network(HBT / "spar_vb.mdm", "s_deemb")).max() < 1.1e-5


def test_an_inductor_in_its_fixture():
    dut, opened, shorted = (
        DATA / f"touchstone/simulated_1nH/deemb_{own}.s2p" for own in ("ind", "open", "short")
    )
    found = analysed("s-parameters", dut, "--open", opened, "--short", shorted)
    assert figure(found, "l_series") == near(1e-9, 1e-5)
    assert "swapped" in refusal("s-parameters", dut, "--open", shorted, "--short", opened)
    assert "other frequencies" in refusal(
        "s-parameters", HBT / "dut_raw.s2p", "--open", opened, "--short", shorted
    )


@pytest.mark.parametrize(
    ("name", "band", "expected"),
    [
        *(
            (f"attenuator_6dB_{own}.s2p", "1.001e9:1.002e9", [-6.098, -65.96, -6.1])
            for own in ("DB", "MA", "RI")
        ),
        ("rs_zva67_190GHz_tx.S2P", "190GHz:190GHz", [0.895, 21.74, -40.336]),
    ],
)
def test_transmission(name, band, expected):
    found = analysed("s-parameters", DATA / "touchstone" / name, f"--range=frequency={band}")
    forward, phase, reverse = (figure(found, own) for own in ("s21_db", "s21_phase", "s12_db"))
    assert [forward, math.degrees(phase), reverse] == near(expected, 1e-3)


@pytest.mark.parametrize(
    ("name", "amplitudes", "rates"),
    [
        ("Lanczos1", [1.5575999998, 0.86070000013, 0.095100000027], [5, 3, 1]),
        (
            "Lanczos3",
            [1.5825685901, 0.84400777463, 0.086816414977],
            [4.9863565, 2.9515952, 0.954981],
        ),
    ],
)
def test_nist_certified_values(name, amplitudes, rates):
    found = analysed("decay", DATA / f"nist_strd/{name}.dat", "--terms", 3, "--no-offset")
    assert figures(found, "amplitude") == near(amplitudes, 1e-4)
    assert 1 / np.array(figures(found, "tau")) == near(rates, 1e-4)


def test_charge_dlts():
    found = analysed("dlts", DATA / "transients/charge_dlts_123_to_305K.txt")
    assert figure(found, "activation_energy") == pytest.approx(0.242, abs=0.01)
    *_, taus, peaks = np.array(rows("Charge DLTS"), float).T
    assert figures(found, "tau") == near(taus * 1e-6)
    assert [own["conditions"]["temperature"] for own in found["results"][:5]] == near(peaks)
