import gc
import json
import tracemalloc

import numpy as np
import pytest

from benchctl.models import device as device_module
from benchctl.models.model import Drive
from benchctl.models.solver import solve
from benchctl.sim_instruments import sampler

HOUR = 3600
RECORD = (
    ":SOUR2:VOLT 0;:SENS2:CURR:PROT 0.5;RANG:AUTO OFF;:SENS2:CURR:RANG 0.1;APER 0.01;"
    ":SENS2:REM ON;:SOUR2:VOLT:TRIG 0.6;:TRIG2:SOUR TIM;TIM 0.02;COUN {count};"
    ":FORM REAL,64;:OUTP2 ON;:INIT (@2)"
)


def force_reverse_current(rig):
    rig.close_relays("101,105")
    rig.hold_gate(-23)
    rig.stiff.write("CURR 5;VOLT 8;:OUTP ON")
    rig.time.advance(1)
    return rig


def stress(rig, volts=-200):
    rig.smu.write(f":SENS2:CURR:PROT 1e-3;:SOUR2:VOLT {volts};:OUTP2 ON")
    rig.time.advance(5)


def fetch(rig):
    """Voltage, current, time, status and level."""
    values = rig.smu.query_binary_values(":FETC:ARR? (@2)", "d", True, container=np.array)
    return np.delete(values.reshape(-1, 6).T, 2, axis=0)


def poll(rig):
    rig.time.advance(2)
    return rig.stiff.query("MEAS:VOLT?;CURR?"), rig.smu.query(":MEAS:CURR? (@1)")


@pytest.fixture
def jfet(make_rig):
    return force_reverse_current(make_rig("sic_jfet_lot_c"))


@pytest.fixture
def make_gan(make_rig):
    def make():
        rig = make_rig("gan_diode")
        rig.close_relays("101,103")
        return rig

    return make


@pytest.fixture
def gan(make_gan):
    return make_gan()


@pytest.fixture
def solutions(monkeypatch):
    made = []
    monkeypatch.setattr(device_module, "solve", lambda *given: made.append(1) or solve(*given))
    return made


def test_a_reverse_supply_ages_the_jfet_for_good(jfet):
    volts, amperes = jfet.stiff.query_ascii_values("MEAS:VOLT?;CURR?", separator=";")
    assert (3 < volts < 6, amperes) == (True, pytest.approx(5, abs=0.02))
    jfet.time.advance(8.5 * HOUR)
    jfet.stiff.write("*RST")
    jfet.time.advance(10)
    jfet.smu.write("*RST")
    jfet.time.advance(24 * HOUR)
    assert jfet.twin.device.degradation == pytest.approx(0.0442, abs=1e-4)
    assert jfet.twin.hazards == []


def test_a_reverse_supply_needs_the_gate_held(jfet):
    jfet.smu.write(":OUTP1 OFF")
    assert "gate was released" in jfet.twin.hazards[0]


@pytest.mark.parametrize(
    ("failure", "volts", "amperes"), [("fail_open", 8, 0), ("fail_short", 0.15, 5)]
)
def test_a_test_can_break_the_device(jfet, failure, volts, amperes):
    getattr(jfet.twin.device, failure)()
    readings = jfet.stiff.query_ascii_values("MEAS:VOLT?;CURR?", separator=";")
    assert readings == pytest.approx([volts, amperes], abs=0.02)
    assert jfet.twin.device_failure
    gate_holds = float(jfet.smu.query(":MEAS:VOLT? (@1)")) < -22
    assert gate_holds == (failure == "fail_open")


def test_polling_takes_few_solutions_and_no_more_memory(jfet, solutions):
    jfet.psu.write("CURR 6;VOLT 0.5;:OUTP ON")
    for _ in range(50):
        poll(jfet)
    solutions.clear()
    gc.collect()  # which empties Python's free lists, whose reuse is not traced
    tracemalloc.start()
    sizes = []
    for _ in range(3):
        for _ in range(400):
            poll(jfet)
        gc.collect()
        sizes.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert len(solutions) < 20
    assert sizes[2] - sizes[1] < 8 * 400  # less than a pointer for each poll


def test_only_the_heater_empties_the_deepest_trap(gan):
    stress(gan)
    gan.smu.write("*RST")
    gan.relays.write("*RST")
    gan.time.advance(24 * HOUR)
    assert gan.twin.device.degradation == pytest.approx(0.255, abs=5e-3)
    gan.psu.write("CURR 6;VOLT 16;:OUTP ON")
    gan.time.advance(2 * HOUR)
    gan.psu.write("OUTP OFF")
    gan.time.advance(HOUR)
    assert gan.twin.device.degradation < 1e-6


def test_a_bias_network_fills_the_traps_as_it_charges_and_discharges(capacitance_rig):
    rig = capacitance_rig("105,120", "gan_diode")
    rig.supply_bias(100)
    rig.time.advance(2)
    rig.smu.write(":OUTP2 OFF")
    rig.time.advance(100)
    box = rig.twin.instruments["smu"].wiring.bench.fixtures["box"]
    exposure = 0.05 * (2 - box.bias_resistance * box.blocking_capacitance)
    assert rig.twin.device.memory[2] == pytest.approx(1 - np.exp(-exposure), rel=0.02)


def test_a_shot_sees_the_traps(make_switching_rig):
    def forward_voltage(memory):
        rig = make_switching_rig("gan_diode", "110,112", rails=(-3, 6))
        rig.twin.restore({**(state := rig.twin.state()), "device": state["device"] | memory})
        rig.charge(100)
        rig.load_pulses()
        rig.fire()
        shot = rig.twin.last_shot
        return -np.interp(3.7e-6, shot.time, shot.v_diode), np.interp(
            3.7e-6, shot.time, shot.i_load
        )

    (fresh, amperes), (trapped, _) = forward_voltage({}), forward_voltage({"memory": [0, 1, 0]})
    assert trapped - fresh == pytest.approx(2 * 0.145 * amperes + 0.042, rel=0.15)


def test_a_bus_stresses_a_diode_only_through_a_conducting_switch(make_switching_rig):
    rig = make_switching_rig("gan_diode", "110,112", rails=(-3, 6))
    board = rig.twin.boards["for_diodes"]
    board.fixture = board.fixture.model_copy(update={"resistance": 1e3})
    rig.charge(200)
    assert rig.twin.device.degradation == 0
    rig.hold_gate(6)
    rig.time.advance(5)
    assert rig.twin.device.memory[2] == pytest.approx(1 - np.exp(-1), rel=0.01)


def test_a_long_record_follows_the_traps_and_the_self_heating(gan, solutions):
    stress(gan)
    reference = device_module.Device(gan.twin.device.model, room := gan.twin.block.temperature)
    gan.smu.write(RECORD.format(count=25000))
    reference.restore(gan.twin.device.state())
    gan.time.advance(501)
    volts, amperes, times, status, levels = fetch(gan)
    assert len(solutions) < 600
    assert times == pytest.approx(0.02 * np.arange(25000))
    assert volts == pytest.approx(levels, abs=1e-4)
    assert (levels == 0.6).all()
    assert not status.any()
    reference.advance(0.005, Drive(0.6), None, room)
    for sample in range(0, 25000, 50):
        exact = reference.operating_point(Drive(0.6), None).i_d
        assert amperes[sample] == pytest.approx(exact, rel=3e-4)
        reference.advance(1, Drive(0.6), None, room)
    assert np.diff(amperes[-2000:]).std() / np.sqrt(2) == pytest.approx(3.8e-7, rel=0.1)


def test_interpolation_gives_what_reading_every_sample_would(make_gan, monkeypatch):
    def record():
        rig = make_gan()
        stress(rig)
        rig.smu.write(RECORD.format(count=2000))
        for act in (
            lambda: rig.psu.write("CURR 6;VOLT 3;:OUTP ON"),
            lambda: rig.smu.write(":SENS2:CURR:PROT 5e-3"),
            lambda: rig.smu.write(":SENS2:CURR:PROT 0.5;RANG 1e-3"),
            lambda: rig.smu.write(":SENS2:CURR:RANG 0.1"),
            lambda: rig.twin.device.fail_short(),
            lambda: rig.smu.write(":OUTP2 OFF"),
            lambda: rig.smu.write(":ABOR (@2)"),
        ):
            rig.time.advance(4.111)
            act()
        return fetch(rig)

    quick = record()
    monkeypatch.setattr(sampler, "GAP_SHARE", 0)
    slow = record()
    assert len(quick[0]) == 1440
    assert set(quick[3]) == {0, 2, 1 << 13, 2 | 1 << 13}
    np.testing.assert_allclose(quick[0], slow[0], atol=1e-4)
    np.testing.assert_allclose(quick[1:], slow[1:], rtol=1e-4, atol=3e-6)


def test_reverse_pulses_fill_the_traps_for_as_long_as_they_last(gan):
    gan.smu.write(
        ":SOUR2:FUNC PULS;PULS:WIDT 1e-3;:SOUR2:VOLT:TRIG -200;"
        ":TRIG2:SOUR TIM;TIM 0.1;COUN 100;:INIT (@2)"
    )
    gan.time.advance(11)
    assert gan.twin.device.memory[2] == pytest.approx(1 - np.exp(-0.2 * 0.1), rel=1e-3)


def test_a_restored_twin_continues_identically(jfet, make_rig):
    def go_on(rig):
        rig.psu.write("CURR 6;VOLT 4;:OUTP ON")
        force_reverse_current(rig).time.advance(HOUR)
        device, block = rig.twin.device, rig.twin.block
        sensed = block.sensor_resistance()
        return *device.memory, device.junction_temperature, block.hottest, sensed

    jfet.psu.write("CURR 6;VOLT 8;:OUTP ON")
    jfet.time.advance(HOUR)
    for supply in jfet.stiff, jfet.psu:
        supply.write("OUTP OFF")
    jfet.time.advance(5)
    jfet.smu.write("*RST")
    jfet.relays.query("*RST;*OPC?")
    restored = make_rig("sic_jfet_lot_c")
    restored.twin.restore(json.loads(json.dumps(jfet.twin.state())))
    assert restored.twin.block.temperature > 320
    assert restored.twin.device.degradation > 0.007
    assert go_on(restored) == pytest.approx(go_on(jfet), rel=1e-9)
