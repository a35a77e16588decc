import json
import re
import socket
import threading
from contextlib import closing, suppress
from pathlib import Path

import pytest
import pyvisa
from support import DIODE, Trial, bench, recipe, write
from typer.testing import CliRunner

from benchctl.bench import diagnosis
from benchctl.bench.diagnosis import drivers_for, examine
from benchctl.bench.links.wire import Switchboard, wire_to
from benchctl.bench.loading import load_bench
from benchctl.bench.lock import holding
from benchctl.cli import app
from benchctl.clock import Clock, RealTime
from benchctl.engine.wiring_check import read_resistance

WIRED = """
instruments:
  smu: {driver: keysight_b2902a, address: "GPIB0::24::INSTR"}
setups:
  dc: {roles: {smu: smu.2, gate: smu.1}}
"""


def doctor(path, *options):
    return CliRunner().invoke(app, ["doctor", "--bench", str(path), *options])


def examined(trial, *replacements):
    described = load_bench(bench(*replacements)).description
    return examine(described, trial.rig.manager, trial.rig.clock)


@pytest.fixture
def trial():
    return Trial(recipe("- wait: {duration: 1 s}", DIODE))


def test_a_sound_bench_has_no_problem_and_is_only_asked(trial):
    assert [own.problems for own in examined(trial).values() if own.exit_code] == []
    assert {text for _, text in trial.messages if "?" not in text} <= {"SYST:REM"}


def test_all_problems_come_at_once_and_nothing_is_switched_off(trial):
    trial.send("smu", "OUTP1 ON")
    trial.send("dmm", "NONSENSE")
    trial.twin.instruments["relays"].unplugged = True
    found = examined(
        trial,
        ("GPIB0::17", "GPIB0::x"),
        ("GPIB0::23", "GPIB0::17"),
        ("GPIB0::10", "GPIB0::23"),
        ("GPIB0::x", "GPIB0::10"),
    )
    said = {name: (own.exit_code, " ".join(own.problems)) for name, own in found.items()}
    for name, code, words in [
        ("smu", 4, "smu.1 is ON"),
        ("dmm", 1, "-113"),
        ("relays", 3, "GPIB address"),
        ("lcr", 4, "driver: keysight_33500b"),
        ("tracer", 4, "driver: keysight_e4980a"),
        ("generator", 4, "driver: tektronix_371a"),
        ("psu", 0, ""),
    ]:
        assert said[name][0] == code, said[name]
        assert words in said[name][1]
    assert trial.twin.outputs_on == ["smu.1"]


def test_an_interlock_is_reported(trial, monkeypatch):
    driver = type(trial.plan.bench.drivers["dmm"])
    monkeypatch.setattr(driver, "interlocks", lambda _: ["the lid is open; close it"])
    found = examined(trial)["dmm"]
    assert (found.exit_code, found.problems) == (1, ["the lid is open; close it"])


@pytest.mark.parametrize(
    ("identity", "drivers"),
    [
        ("KEITHLEY INSTRUMENTS INC.,MODEL 2400,0238336,C30", {"keithley_2400"}),
        ("ID SONY_TEK/371,V81.1,F1.05", {"tektronix_371a"}),
        ("238A10", {"keithley_238"}),
        ("Acme,Toaster,2400,1", set()),
    ],
)
def test_an_identity_names_its_driver(identity, drivers):
    assert {driver for driver, _ in drivers_for(identity)} == drivers


def test_the_terminator_that_works_is_named(monkeypatch):
    monkeypatch.setattr(diagnosis, "_PATIENCE", 0.1)

    def serve():
        with suppress(OSError):
            while True:
                with listener.accept()[0] as link:
                    while data := link.recv(100):
                        link.sendall(b"Keysight,34461A,1,1\r" * (data == b"*IDN?\r"))

    with closing(socket.create_server(("127.0.0.1", 0))) as listener:
        threading.Thread(target=serve, daemon=True).start()
        address = f"TCPIP::127.0.0.1::{listener.getsockname()[1]}::SOCKET"
        text = f'instruments: {{dmm: {{driver: keysight_34461a, address: "{address}"}}}}'
        described = load_bench(write("dmm.yaml", text)).description
        found = examine(described, pyvisa.ResourceManager("@py"), Clock(RealTime()))
    assert "write 'terminator: CR'" in found["dmm"].problems[0]


def test_no_visa_library_is_a_problem_and_a_bench_in_use_is_left_alone(monkeypatch):
    monkeypatch.delenv("PYVISA_LIBRARY", raising=False)
    path = write("bench.yaml", WIRED.replace("GPIB0", "GPIB71") + "visa: ./absent.so")
    result = doctor(path, "--json")
    assert result.exit_code == 4
    assert "VISA does not load" in json.loads(result.stdout)["problems"][0]
    with holding(load_bench(path).description):
        result = doctor(path)
    assert (result.exit_code, "in use" in result.stderr) == (2, True)


def test_a_resistor_proves_each_setup_that_can_measure_it_and_that_replays():
    result = doctor(bench(), "--dry-run", "--resistor", "470ohm", "--json", "--transcript", "t")
    found = json.loads(result.stdout)
    assert (result.exit_code, found["ok"], found["simulated"]) == (0, True, True)
    measured = {name: own["measured"] for name, own in found["wiring"].items()}
    assert measured == pytest.approx(dict.fromkeys(("dc_iv", "c_ds", "c_junction"), 470), rel=0.03)
    assert "pulsed_iv" in found["not_proved"]
    replayed = CliRunner().invoke(app, ["replay", "t"])
    assert (replayed.exit_code, replayed.stdout.count("match")) == (0, 2)


@pytest.mark.parametrize(
    ("fitted", "verdict"), [("1 Gohm", "open"), ("1 mohm", "shorted"), ("1.2 kohm", "not 1 kohm")]
)
def test_a_wrong_resistance_is_told_apart(fitted, verdict):
    twin = f"twin: {{model: resistor, parameters: {{resistance: {fitted}}}}}"
    result = doctor(write("bench.yaml", WIRED + twin), "--dry-run", "--resistor", "1kohm")
    assert result.exit_code == 1
    assert f"- {verdict}:" in result.stdout


def test_swapped_channels_are_caught_gently_and_left_off(monkeypatch):
    truth = write("truth.yaml", WIRED + "twin: {model: resistor}").resolve()
    monkeypatch.setenv("PYVISA_LIBRARY", f"{truth}@benchctl")
    believed = write("bench.yaml", WIRED.replace("smu.2, gate: smu.1", "smu.1, gate: smu.2"))
    result = doctor(believed, "--resistor", "1kohm", "--yes")
    assert (result.exit_code, "- swapped:" in result.stdout) == (1, True)
    twin = pyvisa.ResourceManager().visalib.twin
    assert (twin.energised, twin.hazards) == (False, [])
    assert 0 < twin.peaks.voltage * twin.peaks.current < 10e-3


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--resistor 1V", "--resistor 1V: "),
        ("--resistor 1ohm", "from 10 ohm"),
        ("--resistor 1kohm --setup cd", "dc"),
        ("--setup dc", "add --resistor"),
        ("--transcript bench.yaml", "already exists"),
    ],
)
def test_bad_input_is_refused(options, message):
    result = doctor(write("bench.yaml", WIRED), "--dry-run", *options.split())
    assert (result.exit_code, message in result.stderr) == (2, True)
    assert Path("bench.yaml").read_text() == WIRED.lstrip()


def test_a_238_is_recognised_behind_another_driver():
    text = 'instruments: {smu: {driver: keithley_238, address: "GPIB0::16::INSTR"}}'
    trial = Trial(recipe("- wait: {duration: 1 s}", DIODE), write("old.yaml", text))
    mistaken = load_bench(write("new.yaml", text.replace("238", "2400"))).description
    found = examine(mistaken, trial.rig.manager, trial.rig.clock)
    assert "driver: keithley_238" in found["smu"].problems[0]


TWO_ALIKE = """
instruments:
  a: {driver: keithley_2400, address: "GPIB0::1::INSTR", serial_number: 0711}
  b: {driver: keithley_2400, address: "GPIB0::2::INSTR", serial_number: 711}
"""


class AsIfReal(Switchboard):
    def __init__(self, trial, *numbers):
        self._manager = trial.rig.manager
        for own, number in zip(trial.twin.instruments.values(), numbers, strict=True):
            own.IDENTITY = f"KEITHLEY INSTRUMENTS INC.,MODEL 2400,{number},C30"

    def wire(self, name, entry):
        return wire_to(name, entry, self._manager)


def test_serial_numbers_tell_like_instruments_apart_but_not_on_a_twin():
    trial = Trial(recipe("- wait: {duration: 1 s}", DIODE), write("two.yaml", TWO_ALIKE))

    def problems(manager):
        found = examine(trial.plan.bench.description, manager, trial.rig.clock)
        return [" ".join(own.problems) for own in found.values()]

    assert problems(trial.rig.manager) == problems(AsIfReal(trial, "0711", "711")) == ["", ""]
    trial.messages.clear()
    first, second = problems(AsIfReal(trial, "711", "0711"))
    assert ("not number 0711" in first, "not number 711" in second) == (True, True)
    assert {text for _, text in trial.messages} == {"*IDN?"}


@pytest.mark.parametrize(("number", "exit_code"), [("0711", 1), ("0000", 0)])
def test_one_instrument_at_two_addresses_is_noticed(number, exit_code):
    text = re.sub(r", serial_number: \d+", "", TWO_ALIKE)
    trial = Trial(recipe("- wait: {duration: 1 s}", DIODE), write("two.yaml", text))
    manager = AsIfReal(trial, number, number)
    found = examine(trial.plan.bench.description, manager, trial.rig.clock)
    assert found["b"].exit_code == exit_code


@pytest.mark.parametrize("written", ["4.7k", "4.7 K", "4.7 kohm", "4700"])
def test_a_resistor_as_people_write_it(written):
    assert read_resistance(written) == pytest.approx(4700)


def test_safe_says_that_a_bad_file_left_everything_as_it_was():
    result = CliRunner().invoke(app, ["safe", "--bench", str(write("b.yaml", WIRED + "limit: 1"))])
    assert (result.exit_code, "Nothing was switched off" in result.output) == (2, True)
