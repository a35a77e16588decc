import os
import sys
import threading
from contextlib import closing, suppress

import pytest
import pyvisa
from support import DIODE, ROOT, Trial, bench, recipe, write

import benchctl
from benchctl import InputError, UnsafeBench
from benchctl.bench.description import InstrumentEntry
from benchctl.bench.links.link import Link, open_manager, visa_library
from benchctl.bench.links.needs import LinkNeeds, SerialSettings
from benchctl.bench.loading import load_bench
from benchctl.bench.lock import InUse, holding
from benchctl.errors import LinkLost

ADAPTER = 'adapters: {GPIB0: "PRLGX-TCPIP::127.0.0.1::1::INTFC"}'
SMU = 'smu: {driver: keysight_b2902a, address: "GPIB0::24::INSTR"}'
WAIT = "- wait: {duration: 1 s}"


def small(instrument=SMU, rest="", name="small.yaml"):
    return write(name, f"instruments:\n  {instrument}\n{rest}\n")


def link_on_twin(instrument=SMU, **needs):
    trial = Trial(recipe(WAIT, DIODE), small(instrument))
    ((name, entry),) = trial.plan.bench.description.instruments.items()
    link = Link(name, entry, trial.rig.manager)
    link.adapt(LinkNeeds(**needs), trial.rig.clock)
    return link, trial.twin.instruments[name], trial.rig.clock


@pytest.mark.parametrize(
    ("instrument", "rest", "message"),
    [
        ('lcr: {driver: hp_4194a, address: "ASRL3::INSTR"}', "", ":2: lcr .* poll.* Prologix"),
        ('smu: {driver: keithley_238, address: "TCPIP::a::1::SOCKET"}', "", "serial poll"),
        (SMU.replace("GPIB0::24::INSTR", "COM3"), "", "mean ASRL3::INSTR"),
        (SMU.replace("GPIB0::24::INSTR", "24"), "", "mean GPIB0::24::INSTR"),
        (SMU.replace("INSTR", "INSTR "), "", "mean GPIB0::24::INSTR"),
        (SMU.replace("GPIB0::24", "TCPIP::a.example::5025"), "", "a.example::5025::SOCKET"),
        (SMU.replace("24::INSTR", "INTFC"), "", "not a VISA address"),
        (SMU, "  " + SMU.replace("smu", "gate").replace("24", "024"), "the address of smu"),
        (SMU, "visa: keysight", ":3: .*vendor, pyvisa-py"),
        (SMU, "visa: ./other.yaml@sim", ":3: .*vendor, pyvisa-py"),
        (SMU, ADAPTER.replace("GPIB0", "bus"), ":3: 'bus' is not a GPIB board"),
        (SMU, 'adapters: {GPIB0: "TCPIP::a::INSTR"}', ":3: .*PRLGX-ASRL"),
        (SMU, ADAPTER[:-1] + ', GPIB1: "PRLGX-TCPIP1::127.0.0.1::1::INTFC"}', "adapter of GPIB0"),
        (SMU.replace("24", "31"), ADAPTER, "up to 30"),
        (SMU.replace("GPIB0::24::INSTR", "PRLGX-ASRL::3::INTFC"), "", "adapter's address"),
        (SMU.replace("}", ", serial: {baud_rate: 300}}"), "", "not on a serial port"),
        (SMU, ADAPTER.replace("127.0.0.1", "a") + '\nserved: {operator: "127.0.0.1:1"}', "served"),
    ],
)
def test_a_link_that_cannot_work_is_refused_with_its_fix(instrument, rest, message):
    with pytest.raises(InputError, match=message):
        load_bench(small(instrument, rest))


def test_the_bench_file_chooses_the_library_but_never_in_place_of_a_twin(monkeypatch):
    def library(visa):
        return visa_library(load_bench(small(rest=visa)).description)

    monkeypatch.delenv("PYVISA_LIBRARY", raising=False)
    chosen = [library(own) for own in ("", "visa: vendor", "visa: pyvisa-py", "visa: /a/b.so")]
    assert chosen == ["", "@ivi", "@py", "/a/b.so@ivi"]
    with pytest.raises(UnsafeBench, match="visa: pyvisa-py"):
        open_manager(load_bench(small(rest="visa: ./absent.so")).description)
    monkeypatch.setenv("PYVISA_LIBRARY", "small.yaml@benchctl")
    assert library("visa: vendor") == "small.yaml@benchctl"


def test_a_dry_run_takes_any_link_and_opens_no_library(monkeypatch):
    monkeypatch.setattr(pyvisa.highlevel, "open_visa_library", None)
    path = bench(
        ("\nlimits:", f"\nvisa: vendor\n{ADAPTER}\nlimits:"),
        ('"GPIB0::24::INSTR"', '"USB0::0x0957::0x8C18::MY1::INSTR"'),
        ('"GPIB0::9::INSTR"', '"ASRL3::INSTR", terminator: CRLF, serial: {parity: even}'),
        ('"GPIB0::5::INSTR"', '"ASRL/dev/ttyUSB0::INSTR", terminator: CR'),
    )
    assert benchctl.run("sic_diode_iv", bench=path, dry_run=True).passed


def test_an_adapter_has_one_user_and_its_instruments_are_not_those_of_a_card():
    def described(name, *parts):
        return load_bench(small(*parts, name=name)).description

    other = SMU.replace("GPIB0::24", "GPIB1::3"), ADAPTER.replace("GPIB0", "GPIB1")
    with holding(described("a.yaml", SMU.replace("24", "29"), ADAPTER)):
        with holding(described("card.yaml", SMU.replace("24", "29"))):
            pass
        with pytest.raises(InUse, match="the adapter"), holding(described("b.yaml", *other), 0):
            pass


@pytest.mark.parametrize("clear_on_open", [True, False])
def test_a_device_clear_is_sent_only_where_it_is_harmless(clear_on_open):
    link, instrument, _ = link_on_twin(clear_on_open=clear_on_open)
    clears = []
    instrument.device_clear = clears.append
    link.query("*IDN?")
    link.unreadable("noise")
    link.query("*IDN?")
    assert len(clears) == 2 * clear_on_open


def test_the_pause_between_messages_takes_bench_time_that_has_not_passed_anyway():
    link, _, clock = link_on_twin(pause=10.0)
    for _ in range(3):
        link.query("*IDN?")
        clock.sleep(4)
    assert clock.now() == pytest.approx(24, abs=0.1)


def test_a_reply_may_take_as_long_as_its_operation():
    link, instrument, _ = link_on_twin()
    instrument.delay_next_reply(20)
    with link.timeout(25):
        assert link.query("*IDN?").split(",")[1] == "B2902A"
    instrument.delay_next_reply(20)
    with pytest.raises(LinkLost):
        link.query("*IDN?")


def test_the_manuals_bench_is_sound():
    text = (ROOT / "docs" / "links.md").read_text("utf-8").split("```")[1].removeprefix("yaml")
    described = load_bench(write("links.yaml", text)).description
    assert described.instruments["smu"].serial.baud_rate == 57600


def test_a_missing_back_end_is_named():
    class Lacking:
        visalib = None

        def open_resource(self, *_, **__):
            raise ValueError("Please install linux-gpib (Linux) or gpib-ctypes (Windows, Linux)")

    entry = InstrumentEntry(driver="any", address="GPIB0::1::INSTR")
    with pytest.raises(LinkLost, match=r"no GPIB support.*visa: vendor"):
        Link("smu", entry, Lacking()).write("*CLS")


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no pseudo-terminal")
def test_a_serial_port_gets_the_drivers_settings_under_those_of_the_bench_file():
    import termios

    far_end, port = os.openpty()
    replies = {b"WHO?\r": b"me\r", b"BLOCK?\r": b"a\r\nb\r"}

    def answer():
        with suppress(OSError):
            while message := os.read(far_end, 100):
                os.write(far_end, replies[message])

    thread = threading.Thread(target=answer, daemon=True)
    thread.start()
    address = f"ASRL{os.ttyname(port)}::INSTR"
    entry = InstrumentEntry(driver="x", address=address, terminator="CR", serial={"stop_bits": 2})
    with closing(Link("meter", entry, pyvisa.ResourceManager("@py"))) as link:
        link.adapt(LinkNeeds(serial=SerialSettings(baud_rate=57600)), None)
        assert link.query("WHO?") == "me"
        with link.binary_reply("BLOCK?"):
            assert link.read_exactly(4) == b"a\r\nb"
        assert link.query("WHO?") == "me"
        _, _, control, _, speed, *_ = termios.tcgetattr(port)
    os.close(port)
    thread.join(5)
    os.close(far_end)
    assert (speed, control & termios.CSTOPB) == (termios.B57600, termios.CSTOPB)
