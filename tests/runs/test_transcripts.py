import json
import os
import signal
import threading
from pathlib import Path

import pytest
from serving import served, wait_for
from support import DIODE, ONE_CURVE, bench, recipe, write
from typer.testing import CliRunner

import benchctl
from benchctl import Fault, InputError, Interrupted, UnsafeBench
from benchctl.bench.links.scpi import ScpiDriver
from benchctl.cli import app

SAMPLE = Path(__file__).with_name("transcript_v1.jsonl")
HEATED = """
instruments:
  smu: {driver: keithley_238, address: "GPIB0::16::INSTR"}
  psu: {driver: itech_it6700h, address: "GPIB0::5::INSTR", model: IT6726C}
  dmm: {driver: keysight_34461a, address: "GPIB0::22::INSTR"}
heater: {supply: psu, thermometer: dmm, max_power: 150 W}
setups:
  dc: {roles: {smu: smu}, ask: "Wire the SMU"}
"""
IN_REAL_TIME = """
- set_temperature: {target: 30 degC, tolerance: 20 K, dwell: 0 s}
- resistor_dc: {resistance: 1 kohm}
- wait: {duration: 10 min}
"""


def replay(path="t.jsonl"):
    result = CliRunner().invoke(app, ["replay", str(path)])
    return result.exit_code, result.output


def events(path="t.jsonl"):
    return [json.loads(line) for line in Path(path).read_text().splitlines()[1:]]


def faulty(fault):
    return bench(("\nlimits:", f"\ntwin: {{faults: [{fault}]}}\nlimits:"))


def edited(change):
    lines = SAMPLE.read_text().splitlines(keepends=True)
    Path("t.jsonl").write_text("".join(change(lines)))
    return replay()


def test_recording_changes_no_result_and_binary_replies_replay():
    path = recipe(ONE_CURVE)
    assert benchctl.run(path, transcript="t.jsonl").to_dict() == benchctl.run(path).to_dict()
    path.unlink()
    code, said = replay()
    assert (code, "match" in said, "on a twin" in said) == (0, True, True)


def test_a_run_that_ended_in_a_fault_replays():
    path = faulty("{type: unplugged, instrument: smu, message: 1, containing: MEAS}")
    with pytest.raises(UnsafeBench):
        benchctl.run("sic_diode_iv", bench=path, dry_run=True, transcript="t.jsonl")
    assert any(own.get("error") for own in events()[:-1])
    code, said = replay()
    assert (code, "NOT CONFIRMED SAFE" in said) == (0, True)


def test_a_run_that_harmed_the_twin_replays():
    steps, frail = "- pulsed_iv: {v_gs: 0 V, v_ds_max: 20 V}", "{max_pulse_energy: 1 uJ}"
    path = recipe(steps, f"{{id: J, model: sic_jfet_lot_a, parameters: {frail}}}")
    with pytest.raises(Fault, match="destroyed"):
        benchctl.run(path, transcript="t.jsonl")
    code, said = replay()
    assert (code, "destroyed" in said) == (0, True)


@pytest.mark.skipif(os.name != "posix", reason="it signals its own process")
def test_a_heated_run_in_real_time_that_was_interrupted_replays():
    def interrupt_once_the_heater_loop_has_run():
        def text():
            return Path("t.jsonl").read_text() if Path("t.jsonl").exists() else ""

        wait_for(lambda: '"dmm"' in text().partition('"answer"')[2].rpartition('"smu"')[2])
        os.kill(os.getpid(), signal.SIGINT)

    with served("resistor", write("heated.yaml", HEATED)) as twin:
        threading.Thread(target=interrupt_once_the_heater_loop_has_run, daemon=True).start()
        with pytest.raises(Interrupted):
            benchctl.run(
                recipe(IN_REAL_TIME, DIODE), bench=twin.bench, yes=True, transcript="t.jsonl"
            )
    assert {"poll", "wake", "answer", "stop"} <= {own["kind"] for own in events()}
    assert any("thread" in own for own in events())
    code, said = replay()
    assert code == 0, said


def test_the_first_released_format_replays():
    assert replay(SAMPLE)[0] == 0


def test_a_changed_driver_is_named_at_its_first_difference(monkeypatch):
    monkeypatch.setattr(ScpiDriver, "errors", lambda self: [self.link.query("SYST:ERR:NEXT?")])
    line = next(n for n, own in enumerate(events(SAMPLE), 2) if own.get("data") == "SYST:ERR?\n")
    code, said = replay(SAMPLE)
    assert code == 1
    assert said.startswith(f"{SAMPLE}:{line}: ")
    assert r"has 'SYST:ERR?\n' to dmm, but now comes 'SYST:ERR:NEXT?\n' to dmm" in said


def test_unused_and_missing_exchanges_fail():
    last = next(own for own in SAMPLE.read_text().splitlines(True)[::-1] if '"read"' in own)
    code, said = edited(lambda lines: [*lines[:-1], last, lines[-1]])
    assert (code, "1 unused" in said) == (1, True)
    code, said = edited(lambda lines: [*lines[:4], lines[-1]])
    assert (code, "the transcript ends" in said) == (1, True)


def test_a_transcript_that_a_crash_tore_replays_as_far_as_it_goes():
    for length in (1, 4, 9):
        code, said = edited(lambda lines, n=length: [*lines[:n], lines[n][:20]])
        assert (code, "breaks off" in said) == (0, True)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda lines: [], "not a transcript"),
        (lambda lines: lines[1:], "not a transcript"),
        (lambda lines: [lines[0], "[1]\n", *lines[1:]], ":2: this line is damaged"),
        (lambda lines: [lines[0].replace('version":1', 'version":2')], "update benchctl"),
        (lambda lines: [lines[0].replace("bench/written", "x")], "lacks"),
    ],
)
def test_a_file_that_cannot_be_used_says_why(change, message):
    code, said = edited(change)
    assert (code, message in said) == (2, True)


@pytest.mark.parametrize("name", ["recipe.yaml", "run.h5", "absent/t.jsonl"])
def test_a_transcript_overwrites_nothing(name):
    with pytest.raises(InputError, match="choose another"):
        benchctl.run(recipe(ONE_CURVE), out="run.h5", transcript=name)
    assert not Path("run.h5").exists()


def test_a_resumed_run_replays_without_its_run_file():
    fault = "{type: unplugged, instrument: smu, at: 5 s, duration: 300 s}"
    path = write("b.yaml", f"{HEATED}twin: {{faults: [{fault}]}}\n")
    steps = recipe("- wait: {duration: 10 s}\n- resistor_dc: {resistance: 1 kohm}", DIODE)
    with pytest.raises(UnsafeBench):
        benchctl.run(steps, bench=path, dry_run=True, out="run.h5")
    CliRunner().invoke(app, ["resume", "run.h5", "--transcript", "t.jsonl"])
    for own in Path().glob("run.*"):
        own.unlink()
    code, said = replay()
    assert (code, said.startswith("resume recipe: all")) == (0, True), said
    assert any(own.get("data") == "N1X\n" for own in events())
