"""What the PS350 has that other supplies do not: trips, switches and a least voltage."""

import pytest
from support import ROOT, Trial, recipe, write

from benchctl.bench.description import InstrumentEntry
from benchctl.bench.fixtures import AT_REST
from benchctl.bench.gate import SafetyGate
from benchctl.bench.rack import Rack
from benchctl.bench.roles.bus import Bus
from benchctl.bench.roles.role import Circuit
from benchctl.bench.safe_state import Duty
from benchctl.conformance.sources import VoltageSourceStand
from benchctl.errors import InstrumentError


@pytest.fixture
def stand():
    stand = VoltageSourceStand(InstrumentEntry(driver="srs_ps350", address="GPIB0::14::INSTR"), 1)
    stand.start()
    return stand


def test_a_trip_is_a_fault_that_the_next_reset_clears(stand):
    stand.work()
    stand.driver.send("ITRP 1E-5")
    stand.clock.sleep(1)
    with pytest.raises(InstrumentError, match="switched off by a current trip"):
        stand.driver.read()
    stand.start()
    stand.work()


def test_high_voltage_that_does_not_come_on_names_the_front_switch(stand):
    stand.simulated.ignored.add("HVON")
    with pytest.raises(InstrumentError, match="HIGH VOLTAGE switch"):
        stand.work()


@pytest.mark.parametrize(
    ("query", "reply", "fix"), [("VLIM?", -5000, "polarity switch"), ("SMOD?", 1, "SET/MON")]
)
def test_a_wrong_rear_switch_is_an_interlock_and_stops_a_run(stand, monkeypatch, query, reply, fix):
    value = stand.driver.value
    monkeypatch.setattr(stand.driver, "value", lambda own: reply if own == query else value(own))
    assert fix in stand.driver.interlocks()[0]
    with pytest.raises(InstrumentError, match=fix):
        stand.driver.reset()


def test_its_envelope(stand):
    beyond = stand.driver.beyond_envelope
    assert beyond(0, 0) is beyond(1800, 5e-3) is None
    assert beyond(20, 1e-3) == "gives at least 50 V"
    assert beyond(1800, 6e-3) == "gives at most 5 mA"


def charged_bus(variant, level=1800):
    """With a time constant of 2 s."""
    text = (ROOT / "recipes/benches/high_voltage.yaml").read_text()
    text = text.replace("100 uF", "2 uF")
    steps = recipe("- wait: {duration: 1 s}", "{id: T1, model: si_igbt_3300v}")
    trial = Trial(steps, write("bench.yaml", text))
    trial.twin.instruments["kv"].vary(variant)
    rack = Rack(trial.plan.bench.description, trial.rig.manager, trial.rig.clock)
    rack.identify()
    for own in rack.instruments.values():
        own.reset()
    rack.switches["relays"].close_only([110, 116])
    rack.instruments["smu"].driver.channels[1].apply(-5, 0.01)
    rack.instruments["kv"].driver.apply(level, 5e-3)
    trial.rig.clock.sleep(5)
    assert bus_voltage(trial) == pytest.approx(level, rel=0.01)
    return trial, rack


def bus_voltage(trial):
    supply = trial.twin.instruments["kv"]
    supply.timeline.catch_up()
    return trial.twin.wiring.measure(supply.output).voltage


@pytest.mark.parametrize("variant", ["offset_while_off", "blind_while_off"])
@pytest.mark.parametrize("by_guardian", [False, True])
def test_the_bus_is_discharged_whatever_its_meter_says(variant, by_guardian):
    trial, rack = charged_bus(variant)
    if by_guardian:
        rack = Rack(trial.plan.bench.description, trial.rig.manager, trial.rig.clock)
    assert not rack.make_safe("igbt_double_pulse").doubts
    assert bus_voltage(trial) < 1
    assert not trial.twin.hazards
    assert trial.rig.clock.now() < 30


def test_a_bus_that_still_reads_charged_is_not_trusted_to_its_bleeder(monkeypatch):
    trial, rack = charged_bus("offset_while_off")
    monkeypatch.setattr(trial.twin.instruments["kv"], "meter_offset", 40.0)
    assert "kv.1 is not confirmed discharged" in rack.make_safe("igbt_double_pulse").doubts[0]
    assert trial.twin.outputs_on == ["smu.1"]


@pytest.mark.parametrize(("level", "offset"), [(62.5, 0.0), (200.0, 2.0), (200.0, -2.0)])
def test_a_bus_counts_as_charged_within_the_error_of_its_meter(level, offset, monkeypatch):
    trial, rack = charged_bus("plain_numbers", 50)
    supply, bench = rack.instruments["kv"].driver, trial.plan.bench.description
    voltage = supply.voltage
    monkeypatch.setattr(supply, "voltage", lambda: voltage() + offset)
    gate = SafetyGate(bench.limits, "igbt", trial.plan.sample.ratings)
    live = {own.name: own for own in rack.outlets("igbt_double_pulse") if own.duty == Duty.GATE}
    circuit = Circuit(gate, trial.rig.clock, bench.fixture_of("igbt_double_pulse"), live, AT_REST)
    Bus("kv.1", supply, circuit).charge_to(level)
    assert bus_voltage(trial) == pytest.approx(level, abs=0.5)
