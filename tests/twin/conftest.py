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


class Rig:
    """A twin with every instrument open, each as an attribute."""

    def __init__(self, model="sic_jfet_lot_a", seed=0, **entries):
        written = yaml.safe_load(BENCH)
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
