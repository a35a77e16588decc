"""PyMeasure's drivers, unmodified, read the physics of the device model."""

import numpy as np
import pytest

from benchctl.models.model import Drive

pytestmark = pytest.mark.filterwarnings("ignore:It is not known whether:FutureWarning")

THERMAL_VOLTAGE_PER_KELVIN = 8.617333e-5
DIODE = """
instruments: {smu: {driver: DRIVER, address: "GPIB0::24::INSTR"}}
setups: {dc: {roles: {smu: smu.1}}}
twin: {model: sic_diode_d1, parameters: {ideality: 1.4, r_s: 30 ohm}}
"""
CAPACITOR = """
instruments: {lcr: {driver: keysight_e4980a, address: "GPIB0::17::INSTR"}}
fixtures: {box: {type: impedance}}
setups:
  cv: {roles: {impedance_analyser: lcr}, fixture: box, terminals: {cathode: high, anode: low}}
twin: {model: sic_schottky_1200v}
"""
BOARD = """
instruments:
  generator: {driver: keysight_33500b, address: "GPIB0::10::INSTR"}
  scope:     {driver: tektronix_mso_dpo, address: "TCPIP0::scope.example::INSTR"}
  smu:       {driver: keysight_b2902a, address: "GPIB0::24::INSTR"}
  hv:        {driver: itech_it6700h, address: "GPIB0::6::INSTR", model: IT6726V}
fixtures:
  board:
    type: switching
    partner: sic_schottky_1200v
    inductance: 100 uH
    saturation_current: 40 A
    bus_capacitance: 100 uF
    bleeder: 20 kohm
    gate_resistance: 10 ohm
    probes:
      v_switch: {channel: 1, factor: 50}
      i_switch: {channel: 2, factor: 20}
      v_gate:   {channel: 3, factor: 10}
setups:
  switch:
    roles: {oscilloscope: scope, pulse_generator: generator, bus: hv, gate: smu.1, gate_on: smu.2}
    fixture: board
twin: {model: sic_mosfet_1200v}
"""
STREAM = """
instruments: {stream: {driver: temptronic_thermostream, address: "ADDRESS", model: MODEL}}
heater: {controller: stream, sensor: type_t}
"""
HOT_PLATE = """
instruments: {box: {driver: lakeshore_336, address: "TCPIP0::box.example::7777::SOCKET"}}
heater: {controller: box.1, sensor: pt100, input: A, element: 25 ohm, max_power: 100 W}
"""


def driver(path):
    module, name = path.rsplit(".", 1)
    return getattr(pytest.importorskip(f"pymeasure.instruments.{module}"), name)


def assert_the_diodes_law(lab, voltage_at):
    currents = np.geomspace(1e-5, 3e-3, 8).round(6)
    volts = [voltage_at(current) for current in currents]
    terms = np.column_stack([np.ones(8), np.log(currents), currents])
    _, slope, resistance = np.linalg.lstsq(terms, volts, rcond=None)[0]
    ideality = slope / (THERMAL_VOLTAGE_PER_KELVIN * lab.twin.block.temperature)
    assert (ideality, resistance) == pytest.approx((1.4, 30), rel=0.01)


def test_keithley_2400(make_lab):
    lab = make_lab(DIODE.replace("DRIVER", "keithley_2400"))
    smu = lab.connect(driver("keithley.Keithley2400"), "smu")
    smu.reset()
    smu.source_mode, smu.wires, smu.output_off_state = "current", 4, "disconnected"
    smu.source_current_range, smu.compliance_voltage, smu.voltage_nplc = 0.01, 10, 2
    smu.enable_source()

    def voltage_at(current):
        smu.source_current = current
        return smu.voltage

    assert_the_diodes_law(lab, voltage_at)
    reading = smu.measure_all()
    assert reading["resistance"] == pytest.approx(reading["voltage"] / 3e-3, rel=1e-3)
    smu.compliance_voltage = 1
    assert smu.measure_all()["status"] & 8
    smu.shutdown()
    assert smu.check_errors() == lab.twin.outputs_on == []


def test_keithley_2600(make_lab):
    lab = make_lab(DIODE.replace("DRIVER", "keithley_2602"))
    smu = lab.connect(driver("keithley.Keithley2600"), "smu")
    channel = smu.ChA
    channel.apply_current(compliance_voltage=10)
    channel.measure_voltage(nplc=2)
    channel.wires_mode, channel.source_output = "4", "ON"

    def voltage_at(current):
        channel.source_current = current
        return channel.voltage

    assert_the_diodes_law(lab, voltage_at)
    assert channel.resistance == pytest.approx(channel.voltage / channel.current, rel=1e-3)
    channel.source_output = "OFF"
    assert smu.check_errors() == lab.twin.outputs_on == []
    channel.compliance_current = 1e-7  # which its "%f" sends as 0.000000
    assert smu.next_error == (1102, "Parameter too small")


def test_agilent_e4980(make_lab):
    lab = make_lab(CAPACITOR)
    lcr = lab.connect(driver("agilent.AgilentE4980"), "lcr", read_termination="\n")
    lcr.mode, lcr.frequency, lcr.ac_voltage, lcr.trigger_source = "CPD", 1e5, 0.03, "INT"
    lcr.aperture("LONG", 2)
    lab.twin.time.advance(1)
    admittance = lab.twin.device.admittance(Drive(0.0), None, np.array([1e5]))[0, 0, 0]
    expected = pytest.approx(admittance.imag / (2 * np.pi * 1e5), rel=0.01)  # strays included
    assert lcr.impedance[0] == expected
    capacitances, _, frequencies = lcr.freq_sweep([5e4, 2e5], return_freq=True)
    assert (capacitances, frequencies) == ([expected] * 2, [5e4, 2e5])
    assert (lcr.aperture(), lcr.check_errors()) == (("LONG", 2), [])


def test_agilent_33500_fires_a_pulse_into_the_inductor(make_lab):
    lab = make_lab(BOARD)
    lab.send("smu", "SENS1:CURR:PROT 0.01;:SENS2:CURR:PROT 0.01;:SOUR1:VOLT -4;:SOUR2:VOLT 15")
    lab.send("smu", "OUTP1 ON;:OUTP2 ON")
    generator = lab.connect(driver("agilent.Agilent33500"), "generator", read_termination="\n")
    channel = generator.ch_1
    channel.output_load = "INF"
    channel.data_volatile_clear()
    channel.data_arb("pulse", [-1, 1, 1, 1, 1, -1, -1, -1], data_format="float")
    channel.arb_file, channel.shape, channel.arb_filter = "pulse", "ARB", "OFF"
    channel.arb_srate, channel.voltage_high, channel.voltage_low = 1e6, 5, 0
    generator.trigger_source = "BUS"
    channel.burst_mode, channel.burst_ncycles, channel.burst_state = "TRIGGERED", 1, True
    channel.output = True
    lab.send("hv", "CURR 1;VOLT 200;:OUTP ON")
    lab.twin.time.advance(1)
    generator.trigger()
    generator.wait_for_trigger()
    shot = lab.twin.last_shot
    assert np.interp(4e-6, shot.time, shot.i_switch) == pytest.approx(200 * 3e-6 / 100e-6, rel=0.05)
    assert (channel.voltage_high, channel.shape, channel.output) == (5, "ARB", True)
    assert generator.check_errors() == lab.twin.hazards == []


@pytest.mark.parametrize(
    ("client", "model", "address"),
    [
        ("ATS525", "ATS-525", "ASRL3::INSTR"),
        ("ATS545", "ATS-545", "GPIB0::4::INSTR"),
        ("ECO560", "TP04300A", "TCPIP0::stream.example::40957::SOCKET"),
    ],
)
def test_thermostream(make_lab, client, model, address):
    lab = make_lab(STREAM.replace("ADDRESS", address).replace("MODEL", model))
    stream = lab.connect(driver(f"temptronic.{client}"), "stream")
    stream.configure(dut_type="T", soak_time=10)
    if client == "ATS545":  # a stray comma makes its table of modes a tuple, which cannot map 10
        with pytest.raises(IndexError):
            stream.set_temperature(-20)
        stream.set_point_number, stream.temperature_setpoint = 2, -20
    else:
        stream.set_temperature(-20)
    stream.start()
    assert stream.not_at_temperature()
    lab.twin.time.advance(600)
    assert stream.at_temperature()
    assert stream.temperature == pytest.approx(-20, abs=0.11)
    assert lab.twin.block.temperature == pytest.approx(253.15, abs=0.01)
    assert stream.error_code == 0
    stream.shutdown(head=True)
    assert lab.twin.outputs_on == []


def test_lake_shore(make_lab):
    lab = make_lab(HOT_PLATE)
    lab.send("box", "INTYPE A,2,1,3,1,1;INCRV A,6\n")  # it has no way to choose a sensor
    box = lab.connect(driver("lakeshore.LakeShore3xx"), "box")
    box.output_1.setpoint, box.output_1.range = 373.15, "high"
    lab.twin.time.advance(900)
    assert lab.twin.block.temperature == pytest.approx(373.15, abs=0.01)
    assert (box.input_A.kelvin, box.input_A.celsius) == pytest.approx((373.15, 100), abs=0.02)
    assert box.input_A.sensor == pytest.approx(138.51, abs=0.01)  # IEC 60751
    assert box.output_1.output == pytest.approx(100 * 80 / 375, abs=0.1)  # of the full rise
    box.output_1.range = "off"
    assert (box.ask("*ESR?"), lab.twin.outputs_on) == ("128", [])
