import pytest
import yaml

from benchctl.bench.description import BenchDescription
from benchctl.clock import VirtualTime
from benchctl.models.catalogue import presets
from benchctl.sim_instruments.twin import BenchTwin

BENCH = """
instruments:
  tracer: {driver: tektronix_371a, address: "GPIB0::23::INSTR"}
  smu:    {driver: keysight_b2902a, address: "TCPIP0::smu.example::INSTR"}
  relays: {driver: keysight_34970a, address: "GPIB0::9::INSTR"}
  psu:    {driver: itech_it6700h, address: "GPIB0::5::INSTR"}
  stiff:  {driver: itech_it6700h, address: "GPIB0::6::INSTR"}
  hv:     {driver: itech_it6700h, address: "USB0::0x2EC7::0x6700::1::INSTR", model: IT6726V}
  dmm:    {driver: keysight_34461a, address: "GPIB0::22::INSTR"}
heater: {supply: psu, thermometer: dmm, max_power: 150 W}
setups:
  pulsed: {roles: {curve_tracer: tracer, gate: smu.1}, select: {relays: [101, 102]}}
  dc:     {roles: {smu: smu.2, gate: smu.1}, select: {relays: [101, 103]}}
  stress: {roles: {supply: stiff, gate: smu.1}, select: {relays: [101, 104]}}
  bias:   {roles: {supply: hv, gate: smu.1}, ask: Move the device to the bias fixture}
"""

CAPACITANCE_BENCH = """
instruments:
  lcr:    {driver: keysight_e4980a, address: "GPIB0::17::INSTR", options: ["001"]}
  smu:    {driver: keysight_b2902a, address: "GPIB0::24::INSTR"}
  relays: {driver: keysight_34970a, address: "GPIB0::9::INSTR"}
fixtures:
  box:
    type: impedance
    limits: {voltage: 150 V}
    select: {open: {relays: [118]}, short: {relays: [119]}, supply: {relays: [120]}}
setups:
  c_gs:
    <<: &wired {roles: {impedance_analyser: lcr, gate: smu.1, bias: smu.2}, fixture: box}
    terminals: {gate: high, source: low, drain: guard}
    select: {relays: [101]}
  c_ds: {<<: *wired, terminals: {drain: high, source: low, gate: guard}, select: {relays: [102]}}
  c_gd: {<<: *wired, terminals: {drain: high, gate: low, source: guard}, select: {relays: [103]}}
  unguarded: {<<: *wired, terminals: {drain: high, gate: low}, select: {relays: [104]}}
  diode: {<<: *wired, terminals: {cathode: high, anode: low}, select: {relays: [105]}}
"""


class Rig:
    """A twin with every instrument open, each as an attribute."""

    def __init__(self, model="sic_jfet_lot_a", seed=0, bench=BENCH, **entries):
        written = yaml.safe_load(bench)
        for name, entry in entries.items():
            written["instruments"][name].update(entry)
        bench = BenchDescription.model_validate(written)
        self.time = VirtualTime()
        self.twin = BenchTwin(bench, presets()[model], self.time, seed)
        self.manager = self.twin.resource_manager()
        for name, entry in bench.instruments.items():
            resource = self.manager.open_resource(
                entry.address, read_termination="\n", write_termination="\n"
            )
            setattr(self, name, resource)

    def close_relays(self, channels):
        assert self.relays.query(f"ROUT:CLOS (@{channels});*OPC?") == "1"

    def hold_gate(self, volts):
        self.smu.write(f":SENS1:CURR:PROT 1e-2;:SOUR1:VOLT {volts};:OUTP1 ON")

    def supply_bias(self, volts):
        self.smu.write(f":SENS2:CURR:PROT 1e-2;:SOUR2:VOLT {volts};:OUTP2 ON")

    @staticmethod
    def errors(instrument):
        return list(iter(lambda: int(instrument.query("SYST:ERR?").split(",")[0]), 0))


@pytest.fixture
def make_rig():
    return Rig


@pytest.fixture
def rig():
    return Rig()


@pytest.fixture
def diode():
    rig = Rig("sic_diode_d1")
    rig.close_relays("101,103")
    return rig


@pytest.fixture
def capacitance_rig():
    def make(relays, model="sic_jfet_lot_a", seed=0, bench=CAPACITANCE_BENCH, **analyser):
        rig = Rig(model, seed, bench, lcr=analyser)
        rig.close_relays(relays)
        return rig

    make.bench = CAPACITANCE_BENCH
    return make


@pytest.fixture
def blocked_jfet(capacitance_rig):
    """With the drain on High, the source on Low and the gate held off."""

    def make(driver, **analyser):
        rig = capacitance_rig("102", driver=driver, **{"options": None, **analyser})
        rig.hold_gate(-26)
        rig.time.advance(2)
        return rig

    return make
