"""ngspice, running an exported subcircuit, against our own solver."""

import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

from benchctl.errors import Place
from benchctl.fit.choice import METHODS
from benchctl.fit.spice import subcircuit
from benchctl.models.catalogue import presets, with_parameters
from benchctl.models.device import Device
from benchctl.models.device_file import equations_name
from benchctl.models.model import Drive

needs_ngspice = pytest.mark.skipif(not shutil.which("ngspice"), reason="ngspice is not installed")
FREQUENCY = 1e5

# A preset, changes to it, drain sweeps, the gate voltages for them, and the blocking voltages.
CASES = {
    "hamieh": ("sic_jfet_lot_a", {"drift_exponent": 2.6}, (-5, 20, 0.5), (0, -10, -18, -26), 1),
    "ben_salah": ("sic_jfet_15a_ben_salah", {"width": 0.05}, (-4, 20, 0.5), (0, -10, -26), 1),
    "fet": ("sic_mosfet_1200v", {"v_threshold": 3.1}, (-5, 20, 0.5), (15, 6, -4), 1),
    "fet with no body diode": ("gan_hemt_650v", {}, (-8, 10, 0.5), (6, 3, -3), 1),
    "diode": ("sic_schottky_1200v", {"q_rr": 1e-8}, (0.3, 2, 0.05), (0,), -1),
    "doublet": ("gan_diode", {"ideality": 1.7}, (0.1, 2, 0.05), (0,), -1),
}


def exported(case):
    preset, changes, *_ = CASES[case]
    model = with_parameters(presets()[preset], changes, Place("test"))
    elements = METHODS[equations_name(type(model.parameters))].spice(model.parameters)
    Path("part.lib").write_text(subcircuit("part", model, elements, []))
    return model


def ngspice(model, celsius, commands, drain="Vd d 0 0"):
    """The columns that each command's ``wrdata`` gives."""
    pins = "d 0" if model.kind == "diode" else "d g 0"
    script = [own.replace("FILE", f"{n}.txt") for n, own in enumerate(commands)]
    deck = [
        *("test", ".include part.lib", f"X1 {pins} part", drain, "Vg g 0 0", f".temp {celsius}"),
        *(".control", *script, "quit", ".endc", ".end"),
    ]
    Path("deck.cir").write_text("\n".join(deck) + "\n")
    done = subprocess.run(["ngspice", "-b", "deck.cir"], capture_output=True, text=True, timeout=60)
    assert not re.search("error|abort", done.stdout + done.stderr, re.I), done.stdout + done.stderr
    return [np.loadtxt(f"{n}.txt") for n in range(len(commands))]


@needs_ngspice
@pytest.mark.parametrize("celsius", [25, 150])
@pytest.mark.parametrize("case", CASES)
def test_ngspice_gives_our_curves_and_capacitances_within_2_percent(case, celsius):
    model, (_, _, sweep, gates, sign) = exported(case), CASES[case]
    device = Device(model, celsius + 273.15)
    biases = [sign * own for own in (0.0, 5.0, 40.0, 400.0)]
    ports = ["d"] if model.kind == "diode" else ["d", "g"]
    direct = [
        f"alter Vg dc={own}\ndc Vd {' '.join(map(str, sweep))}\nwrdata FILE i(Vd)" for own in gates
    ]
    small_signal = [
        f"alter Vd dc={bias}\nalter Vd ac={int(port == 'd')}\nalter Vg ac={int(port == 'g')}\n"
        f"ac lin 1 {FREQUENCY} {FREQUENCY}\nwrdata FILE imag(i(Vd)) imag(i(Vg))"
        for bias in biases
        for port in ports
    ]
    found = iter(ngspice(model, celsius, [*direct, *small_signal]))
    for gate in gates:
        v_ds, theirs = next(found).T
        _, ours = device.pulses(v_ds, 0.0, Drive(gate), 0.0)
        assert -theirs == pytest.approx(ours, rel=0.02, abs=1e-7)
    for bias in biases:
        (ours,) = device.admittance(Drive(bias), Drive(gates[-1]), np.array([FREQUENCY]))
        for column in range(len(ports)):
            theirs = -next(found)[1::2][: len(ports)]
            assert theirs == pytest.approx(ours.imag[: len(ports), column], rel=0.02, abs=0)


@needs_ngspice
@pytest.mark.parametrize("case", ["hamieh", "ben_salah", "fet", "diode", "doublet"])
def test_a_subcircuit_switches_in_a_transient(case):
    model, (_, _, _, gates, sign) = exported(case), CASES[case]
    if model.kind == "diode":
        supply, command = "PULSE(100 -200 20n 10n 10n 1u)", ""
    else:
        supply = "200"
        command = f"alter @Vg[pulse]=[ {gates[0]} {gates[-1]} 20n 10n 10n 1u 2u ]\n"
    command += "tran 1n 500n\nwrdata FILE v(d)"
    ((_, first), *_, (_, last)) = ngspice(model, 25, [command], f"Vd s 0 {supply}\nR1 s d 50")[0]
    assert 0 < first < 3
    assert last == pytest.approx(sign * 200, rel=0.01)


@needs_ngspice
def test_the_subcircuits_traps_fill_and_empty_as_ours_do():
    model = exported("doublet")
    device = Device(model, 348.15)
    device.advance(5, Drive(-200), None, 348.15)
    device.advance(3, None, None, 348.15)
    stress = "Vd d 0 PWL(0 0 1m -200 5 -200 5.001 0.6)"
    (points,) = ngspice(model, 75, ["tran 20m 8\nwrdata FILE i(Vd)"], stress)
    assert device.degradation > 1
    assert -points[-1, 1] == pytest.approx(device.operating_point(Drive(0.6), None).i_d, rel=0.02)


def test_no_text_becomes_a_statement():
    model = presets()["sic_diode_d1"]
    elements = METHODS["diode"].spice(model.parameters)
    text = "A\n.include other.lib\r.end\u2028R9 a b 1 ; $x `y` {z} \\\\"
    plain, odd = (subcircuit(own, model, elements, [own]).splitlines() for own in ("a", text))
    assert re.fullmatch(r"\* [\w .?]+", odd[0], re.ASCII)
    assert odd[2] == ".subckt A_include_other_lib_end_R9_a_b_1_x_y_z anode source"
    assert odd[3:-1] == plain[3:-1]
