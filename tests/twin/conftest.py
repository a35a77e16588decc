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
  backwards: {roles: {reverse_supply: stiff, gate: smu.1}, select: {relays: [101, 105]}}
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

SWITCHING_BENCH = """
instruments:
  scope:     {driver: tektronix_mso_dpo, address: "TCPIP0::scope.example::INSTR"}
  generator: {driver: keysight_33500b, address: "GPIB0::10::INSTR"}
  smu:       {driver: keysight_b2902a, address: "GPIB0::24::INSTR"}
  hv:        {driver: itech_it6700h, address: "GPIB0::6::INSTR", model: IT6726V}
  relays:    {driver: keysight_34970a, address: "GPIB0::9::INSTR"}
fixtures:
  clamped: &board
    type: switching
    partner: sic_schottky_1200v
    inductance: 100 uH
    saturation_current: 40 A
    bus_capacitance: 100 uF
    bleeder: 20 kohm
    gate_resistance: 10 ohm
    deskew_resistance: 100 ohm
    select: {resistor: {relays: [117]}}
    probes:
      v_switch: {channel: 1, factor: 50}
      i_switch: {channel: 2, factor: 20}
      v_gate:   {channel: 3, factor: 10}
    twin: {probes: {v_switch: {skew: 2 ns, offset: 20 mV}}}
  for_diodes: {<<: *board, device_is: diode, partner: gan_hemt_650v}
  leg: {<<: *board, partner: sic_jfet_lot_a}
setups:
  switch:
    roles: &roles
      {oscilloscope: scope, pulse_generator: generator, bus: hv, gate: smu.1, gate_on: smu.2}
    fixture: clamped
    select: {relays: [110, 111]}
  diode: {roles: *roles, fixture: for_diodes, select: {relays: [110, 112]}}
  leg:   {roles: *roles, fixture: leg, select: {relays: [110, 113]}}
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


class SwitchingRig(Rig):
    """On a switching board, with the gate driver's rails up."""

    def __init__(self, model="sic_mosfet_1200v", relays="110,111", rails=(-4, 15), **entries):
        super().__init__(model, bench=SWITCHING_BENCH, **entries)
        self.close_relays(relays)
        if rails:
            self.hold_gate(rails[0])
            self.supply_bias(rails[1])
        self.scope.write("HEADER OFF")

    def charge(self, volts):
        self.hv.write(f"CURR 1;VOLT {volts};:OUTP ON")
        self.time.advance(1)

    def load_pulses(self, samples="-1,1,1,-1,1,-1,-1,-1", rate=1e6, load="INF"):
        self.generator.write(
            f"OUTP:LOAD {load};:DATA:VOL:CLE;:DATA:ARB dp,{samples};:FUNC:ARB dp;:FUNC ARB;"
            f":FUNC:ARB:SRAT {rate};:VOLT:HIGH 5;LOW 0;:TRIG:SOUR BUS;:BURS:STAT ON;:OUTP ON"
        )

    def fire(self):
        self.generator.write("*TRG")
        self.time.advance(0.05)


@pytest.fixture
def make_switching_rig():
    return SwitchingRig
