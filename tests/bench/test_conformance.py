"""Every shipped driver conforms on its twin, and the suite catches one that does not."""

import json

import pytest
import pyvisa
from plugin_lab import edit, invoke, write_example
from support import ROOT

from benchctl import plugins
from benchctl.bench.description import InstrumentEntry
from benchctl.bench.loading import make_driver
from benchctl.conformance.checks import off_confirmed
from benchctl.conformance.sources import VoltageSourceStand
from benchctl.conformance.stand import Failed
from benchctl.conformance.suite import conform

DRIVER = "lab/drivers/acme_ps30.py"
OPTIONS = {"keysight_e4980a": ["001"]}


@pytest.fixture(autouse=True)
def _without_plugins_afterwards():
    yield
    plugins.use(())


def conform_example(*options):
    return invoke("conform", "acme_ps30", "--bench", "bench.yaml", *options)


@pytest.mark.parametrize("driver", plugins.module_names("drivers"))
def test_a_shipped_driver_conforms(driver):
    found = conform(driver, options=OPTIONS.get(driver))
    assert not found.failures, str(found)


def test_the_manuals_driver_conforms_and_no_other_library_is_opened(monkeypatch):
    monkeypatch.setenv("PYVISA_LIBRARY", "@none")
    monkeypatch.setattr(pyvisa.highlevel, "open_visa_library", pytest.fail)
    write_example()
    result = conform_example()
    assert result.exit_code == 0, result.output
    assert f"```\n{result.output}```" in (ROOT / "docs" / "conformance.md").read_text("utf-8")


@pytest.mark.parametrize(
    ("sound", "broken", "check", "reason"),
    [
        ("VOLT {number(voltage)}", "VOLT {voltage:.3f}", "full precision", "the voltage, 4.321987"),
        ("Flag.COMPLIANCE if limited else 0", "0", "compliance flagged", "is not flagged"),
        ('self.is_set("OUTP?")', "False", "off confirmed", "is_on() is false while it is on"),
        ('"OUTP OFF"', '"OUTP:OFF"', "off confirmed", "it still reads on"),
        ("Reading(voltage, current,", "Reading(current, voltage,", "settings read back", "not 4.3"),
        ('self.send("*RST", "*CLS")', 'self.link.write("*RST")', "known state", "errors outlast"),
        ("    def reset", "    def _raise_if_refused(self, sent): ...\n    def reset",
         "errors surfaced", "goes on after"),
        ("    def reset", "    def identify(self): return 'PS30'\n    def reset",
         "wrong instrument refused", "takes a keysight_34461a"),
        ('self.send(f"CURR', 'self.send("OUTP ON", f"CURR', "known state", "before both levels"),
        ("    def reset", "    def interlocks(self): self.switch_off(); return []\n    def reset",
         "known state", "switches an output"),
        ('"OUTP OFF"', '"OUTP OFF;OUTP?"', "off confirmed", "leaves errors"),
        ('"OUTP ON")', '"OUTP ON" + 1)', "settings read back", "(drivers/acme_ps30.py:"),
    ],
)  # fmt: skip
def test_a_broken_driver_fails_the_check_for_its_fault(sound, broken, check, reason):
    write_example()
    edit(DRIVER, sound, broken)
    result = conform_example("--json")
    found = json.loads(result.stdout)
    assert (result.exit_code, found["ok"]) == (1, False)
    (outcome,) = (own for own in found["checks"] if own["check"] == check)
    assert outcome["result"] == "fail"
    assert reason in outcome["reason"]


def test_switching_off_must_spare_the_channel_that_may_hold_a_gate(monkeypatch):
    channel = type(make_driver(InstrumentEntry(driver="keithley_2602", address="")).channels[1])
    monkeypatch.setattr(channel, "switch_off", lambda own: own._smu.link.write("reset()"))
    stand = VoltageSourceStand(InstrumentEntry(driver="keithley_2602", address="GPIB0::1"), 1)
    with pytest.raises(Failed, match="another channel"):
        off_confirmed(lambda: stand)


def test_models_without_their_comma_are_named():
    write_example()
    edit(DRIVER, '("PS30",)', '("PS30")')
    result = conform_example()
    assert (result.exit_code, "with the comma" in result.output) == (2, True)


def test_a_setting_that_a_reset_leaves_is_found_by_disorder_alone():
    write_example()
    twin = "lab/sim_instruments/acme_ps30.py"
    edit(twin, "    on = ", '    milli = Setting("UNIT:MILLi", Boolean(), True)\n    on = ')
    edit(twin, "return reading.voltage,", "return reading.voltage * 1000**self.milli,")
    result = conform_example()
    failed = [line.split("  ")[2] for line in result.output.splitlines() if "FAIL" in line]
    assert (result.exit_code, failed) == (1, ["known state"])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["keithley_240"], "unknown driver 'keithley_240'; did you mean"),
        (["keithley_2400", "--model", "2450"], "unknown model '2450'"),
        (["keithley_2400", "--option", "001"], "unknown option '001'; this driver has none"),
        (["twinless", "--bench", "bench.yaml"], "write sim_instruments/twinless.py"),
    ],
)
def test_what_cannot_be_checked_exits_with_2(arguments, message):
    folder = write_example().parent
    (folder / DRIVER).rename(folder / "lab/drivers/twinless.py")
    result = invoke("conform", *arguments)
    assert result.exit_code == 2
    assert message in result.output
