import json
import os
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import h5py
import pytest
from support import ONE_CURVE, bench, command, recipe

from benchctl import open_run

posix_only = pytest.mark.skipif(os.name != "posix", reason="it sends POSIX signals")


def start(*arguments):
    """A real run, whose VISA library is the twin."""
    line = [sys.executable, "-m", "benchctl", "run", *map(str, arguments), "--out", "r.h5"]
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    return subprocess.Popen(line, text=True, **pipes)


def files():
    return sorted(path.name for path in Path().iterdir())


def read_until(process, text):
    assert any(text in line for line in process.stderr)


def test_a_run_ends_with_a_table_a_file_and_a_plot_and_never_overwrites():
    done = command("run", "sic_diode_iv", "--out", "d.h5")
    assert done.returncode == 0
    assert "built-in twin" in done.stderr
    assert all(text in done.stdout for text in ("ideality", "SIMULATED", "d.h5", "d.png"))
    assert "\x1b" not in done.stdout + done.stderr
    assert files() == ["d.h5", "d.png"]
    before = Path("d.h5").read_bytes()
    assert command("run", "sic_diode_iv", "--out", "d.h5").returncode == 2
    assert Path("d.h5").read_bytes() == before
    shown = json.loads(command("show", "d.h5", "--json").stdout)
    assert (shown["status"], shown["simulated"]) == ("completed", True)
    assert shown["results"][0]["conditions"] == {"temperature": 300}


def test_a_failed_criterion_exits_1():
    done = command("run", recipe(f"{ONE_CURVE}\n- expect: {{r_on: {{max: 1 mohm}}}}"))
    assert done.returncode == 1
    assert "FAIL" in done.stdout


def test_bad_input_exits_2_and_leaves_nothing():
    path = recipe("- wait: 3 V\n- wiat: 1 s")
    for verb in ("run", "check"):
        done = command(verb, path)
        assert done.returncode == 2
        assert [line[:14] for line in done.stderr.splitlines()] == [
            "recipe.yaml:3:",
            "recipe.yaml:4:",
        ]
    assert files() == ["recipe.yaml"]
    assert "Traceback" in command("check", path, "--debug").stderr


def test_a_fault_exits_3_and_keeps_the_data():
    path = recipe(f"{ONE_CURVE}\n- set_temperature: {{target: 300 degC, timeout: 5 s}}")
    done = command("run", path, "--out", "r.h5")
    assert done.returncode == 3
    assert "Traceback" not in done.stderr
    assert (open_run("r.h5").status, len(open_run("r.h5").results)) == ("failed", 3)


def test_a_real_run_shows_its_forecast_and_asks_first():
    done = command("run", recipe(ONE_CURVE), "--bench", bench(), input="n\n")
    assert done.returncode == 2
    for text in (
        "peak voltage      20",
        "peak current      49",
        "20 degC",
        "duration",
        "file size",
    ):
        assert text in done.stderr
    assert files() == ["bench.yaml", "recipe.yaml"]


def test_a_failed_rehearsal_touches_nothing():
    path = recipe("- set_temperature: {target: 300 degC, timeout: 5 s}")
    done = command("run", path, "--bench", bench(), "--yes")
    assert done.returncode == 2
    assert "rehearsal" in done.stderr
    assert files() == ["bench.yaml", "recipe.yaml"]


def test_a_source_that_cannot_be_reached_exits_4():
    absent = bench(("GPIB0::5::INSTR", "GPIB0::30::INSTR"))
    done = command("run", recipe("- wait: 1 s"), "--bench", absent, "--yes")
    assert done.returncode == 4
    assert "NOT CONFIRMED SAFE" in done.stderr


@pytest.mark.parametrize(
    ("typed", "options", "code"), [("y\n\n", [], 0), ("", ["--yes"], 3), ("y\ny\n", [], 3)]
)
def test_only_a_person_answers_a_prompt(typed, options, code):
    path = recipe("- ask: Close the lid")
    done = command("run", path, "--bench", bench(), "--out", "r.h5", *options, input=typed)
    assert done.returncode == code
    assert "Close the lid" in done.stderr
    assert open_run("r.h5").simulated


@posix_only
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGHUP"])
def test_any_number_of_signals_exits_130(name):
    with start(recipe("- ask: Close the lid"), "--bench", bench(), "--yes") as process:
        read_until(process, "Press Enter")
        process.send_signal(signal.SIGTSTP)
        deadline = time.monotonic() + 60
        while process.poll() is None and time.monotonic() < deadline:
            process.send_signal(getattr(signal, name))
            with suppress(subprocess.TimeoutExpired):
                process.wait(0.01)
        process.kill()
        assert "confirmed safe" in process.stderr.read()
    assert process.returncode == 130
    assert open_run("r.h5").status == "interrupted"


@posix_only
def test_a_killed_run_opens_and_keeps_its_points():
    path = recipe("- transfer: {v_gs: [0 V, -4 V]}\n- ask: Close the lid")
    with start(path, "--bench", bench(), "--yes") as process:
        read_until(process, "Press Enter")
        process.kill()
    with h5py.File("r.h5") as file:
        assert file.attrs["format"] == "benchctl-run"
    run = open_run("r.h5")
    assert (run.status, len(run.measurements[0].data)) == ("interrupted", 2)


def test_list_prints_files_that_can_be_copied():
    overview = command("list").stdout
    assert all(name in overview for name in ("jfet_static", "tektronix_371a", "sic_diode_d4"))
    Path("mine.yaml").write_text(command("list", "jfet_static").stdout)
    Path("bench.yaml").write_text(command("list", "built_in").stdout)
    assert command("check", "mine.yaml", "--bench", "bench.yaml").returncode == 0
    assert "default 0.3 K" in command("list", "set_temperature").stdout


@pytest.mark.parametrize("arguments", [["--help"], ["run", "--help"]])
def test_help_imports_nothing_heavy(arguments):
    line = [sys.executable, "-X", "importtime", "-m", "benchctl", *arguments]
    done = subprocess.run(line, capture_output=True, text=True, check=True)
    imported = {text.rpartition("|")[2].strip() for text in done.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"numpy", "scipy", "pandas", "pint"}
