import struct

import pytest
from pyvisa import VisaIOError

from benchctl.models.model import Drive

BENCH = """
instruments:
  smu: {driver: DRIVER, address: "GPIB0::24::INSTR"}
setups:
  dc: {roles: {smu: smu.1}}
"""


@pytest.fixture
def wired(make_rig):
    return lambda driver: make_rig("sic_diode_d1", bench=BENCH.replace("DRIVER", driver))


def diode_current(rig, volts):
    return rig.twin.device.operating_point(Drive(volts, 0.02), None).i_d


def ask(smu, message):
    return smu.query(message).removesuffix("\r")


@pytest.fixture
def k238(wired):
    rig = wired("keithley_238")
    rig.smu.write("F0,0X L1E-1,0X G5,1,0X T4,1,0,0X B3,2,0X N1X")
    return rig


def test_the_238_leaves_the_factory_as_captured(wired):
    smu = wired("keithley_238").smu
    assert [ask(smu, f"U{n}X") for n in (0, 3, 4, 5)] == [
        "238A10",
        "MSTG01,0,0K0M000,0N0R1T4,0,0,0V1Y0",
        "IMPL,00F0,0O0P0S3W1Z0",
        "ICP0100.00E-06",
    ]


def test_the_238_measures_the_diode_and_flags_compliance(k238):
    source, measure = ask(k238.smu, "H0X").split(",")
    assert (source, measure[:5]) == ("NSDCV+03.000E+00", "NMDCI")
    assert float(measure[5:]) == pytest.approx(diode_current(k238, 3), rel=1e-3)
    k238.smu.write("L1E-6,0X")
    assert ask(k238.smu, "H0X").split(",")[1].startswith("OMDCI+")
    assert k238.smu.read_stb() & 128


def test_a_238_level_waits_for_the_trigger(k238):
    output = next(iter(k238.twin.wiring.outputs.values()))
    k238.smu.write("B1,2,0X")
    assert output.voltage == 3
    ask(k238.smu, "H0X")
    assert output.voltage == 1


def test_a_238_trigger_straight_after_a_reading_is_lost(k238):
    ask(k238.smu, "H0X")
    with pytest.raises(VisaIOError):
        ask(k238.smu, "H0X")
    assert ask(k238.smu, "U1X") == "ERS1" + "0" * 25
    assert ask(k238.smu, "U1X") == "ERS" + "0" * 26


def test_the_238_clamps_with_only_a_warning(k238):
    assert ask(k238.smu, "B2,1,0H0X").startswith("NSDCV+1.5000E+00")
    assert ask(k238.smu, "U9X") == "WRS0010000000"


def test_scpi_voids_the_238s_next_command_and_a_device_clear_is_standby(k238):
    k238.smu.write("*IDN?")
    k238.smu.write("N0X")
    assert k238.twin.outputs_on == ["smu.1"]
    k238.smu.write("*IDN?")
    k238.smu.clear()
    assert k238.twin.outputs_on == []
    assert ask(k238.smu, "U3X").startswith("MSTG01,0,0K0M000,0N0R1T4,1")


def test_a_238_sweep_and_its_abortion(k238):
    k238.smu.write("F0,1X T4,0,0,0X G5,2,2X Q1,2,3,0.5,2,100X Q6,1,2,0,2X H0X")
    assert not k238.smu.read_stb() & 2
    k238.time.advance(5)
    assert k238.smu.read_stb() & 2
    values = [float(text) for text in k238.smu.read().split(",")]
    assert values[::2] == [2, 2.5, 3, 1, 1]
    assert values[5] == pytest.approx(diode_current(k238, 3), rel=1e-3)
    k238.smu.write("H0X")
    assert ask(k238.smu, "U9X") == "WRS0000000010"


def test_the_238_measures_on_each_pulse_and_after_it(k238):
    k238.smu.write("F0,1X T4,0,0,0X G1,2,2X S0X B0,2,0X Q3,3,2,2,10,20X H0X")
    k238.time.advance(1)
    assert [float(text) for text in k238.smu.read().split(",")] == [3, 0, 3, 0]


def test_the_2400_reads_what_it_was_asked_to(wired):
    rig = wired("keithley_2400")
    rig.smu.write(":SENS:CURR:PROT 0.1;:SOUR:VOLT 3;:OUTP 1")
    volts, amperes, ohms, _, status = rig.smu.query_ascii_values(":READ?")
    assert (volts, ohms, status) == (3, 9.91e37, 0)
    assert amperes == pytest.approx(diode_current(rig, 3), rel=1e-3)
    rig.smu.write(":SENS:CURR:RANG 1e-6;:FORM:ELEM STAT,CURR")
    amperes, status = rig.smu.query_ascii_values(":READ?")
    assert (amperes, status) == (pytest.approx(1.05e-6, rel=1e-3), 1 << 16)
    rig.smu.write(":SENS:CURR:PROT 1e-6;:FORM REAL,32;:READ?")
    assert struct.unpack(">2s2fc", rig.smu.read_bytes(11))[1:3] == pytest.approx((1e-6, 8), 1e-3)
    rig.smu.write(":SOUR:FUNC CURR")
    assert rig.twin.outputs_on == []


@pytest.mark.parametrize(
    ("message", "code"),
    [
        (":READ?", 803),
        (":SENS:VOLT:RANG 2", 823),
        (":SENS:CURR:RANG 1", 824),
        (":SENS:CURR:PROT 1;:SOUR:VOLT 22", 826),
        (":SOUR:VOLT:RANG 2;LEV 3", -222),
    ],
)
def test_the_2400_refuses(wired, message, code):
    rig = wired("keithley_2400")
    rig.smu.write(message)
    assert rig.errors(rig.smu) == [code]


def test_the_2602_prints_current_first_and_fills_buffers(wired):
    rig = wired("keithley_2602")
    rig.smu.write("smua.source.levelv = 3; smua.source.output = smua.OUTPUT_ON")
    expected = diode_current(rig, 3)
    reading = rig.smu.query_ascii_values("print(smua.measure.iv())", separator="\t")
    assert reading == pytest.approx([expected, 3], rel=1e-3)
    assert rig.smu.query("print(smua.source.compliance, smua.nothing)") == "false\tnil"
    started = rig.time.now()
    script = "smua.measure.count = 5", "delay(1)", "smua.measure.i(smua.nvbuffer1)"
    rig.smu.write("\n".join(["loadandrunscript", *script, "endscript"]))
    rig.smu.write("format.data = format.REAL32 printbuffer(1, 9, smua.nvbuffer1.readings)")
    data = rig.smu.read_bytes(23)
    assert struct.unpack("<5f", data[2:-1]) == pytest.approx([expected] * 5, rel=1e-3)
    assert rig.time.now() - started == pytest.approx(1.1, abs=0.02)


@pytest.mark.parametrize(
    ("fault", "code", "level"),
    [
        ("x = = 1", -285, 0),
        ("x =" + " -" * 999 + "1", -285, 0),
        ("__import__('os')", -286, 1),
        ("smua.source.compliance = 1", -286, 1),
        ("smua.source.limiti = 0", 1102, 2),
        ("smua.source.limitv = 41", 1101, 2),
    ],
    ids=range(6),
)
def test_how_far_a_2602_script_gets(wired, fault, code, level):
    smu = wired("keithley_2602").smu
    smu.write(f"smua.source.levelv = 1 {fault} smua.source.levelv = 2")
    assert float(smu.query("print(errorqueue.next())").split("\t")[0]) == code
    assert float(smu.query("print(smua.source.levelv)")) == level
    assert smu.query("print(errorqueue.next())").startswith("0.00000e+00\tQueue Is Empty")


@pytest.mark.parametrize(
    ("driver", "on", "off"),
    [
        ("keithley_238", "N1X", "N0X J0X"),
        ("keithley_2400", "OUTP 1", "OUTP 0;*RST"),
        ("keithley_2602", "smua.source.output = 1", "smua.source.output = 0 reset()"),
        ("tektronix_370b", "VCS 1", "VCS 0;INIT"),
        ("lakeshore_336", "RANGE 1,1", "RANGE 1,0;*RST"),
        ("temptronic_thermostream", "FLOW 1", "FLOW 0;*RST"),
    ],
)
def test_an_output_can_stick_and_a_restart_leaves_it_off(wired, driver, on, off):
    rig = wired(driver)
    twin = rig.twin.instruments["smu"]
    twin.stuck_on = True
    rig.smu.write(on)
    rig.smu.write(off)
    assert rig.twin.outputs_on == ["smu.1"]
    twin.stuck_on = False
    twin.restart()
    assert rig.twin.outputs_on == []
