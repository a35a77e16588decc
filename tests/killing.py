"""Signals a run on the served twin, and watches what becomes of the bench. POSIX only."""

import os
import signal
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

from serving import served, wait_for

from benchctl.bench.guardian import read_report
from benchctl.bench.loading import load_bench
from benchctl.bench.lock import holding

BLOWS = ("SIGINT", "SIGTERM", "SIGHUP", "SIGKILL", "SIGKILL of the group", "SIGSTOP")
# The device, and its one step.
SCENES = {
    "stress": ("sic_jfet_lot_c", "reverse_current_stress: {current: 5 A, duration: 30 s}"),
    "heating": ("sic_jfet_lot_c", "set_temperature: 150 degC"),
    "charged bus": (
        "sic_mosfet_1200v",
        "{setup: double_pulse, do: [double_pulse: {v_bus: 800 V, v_gs_on: 15 V, v_gs_off: -4 V, "
        "i_load: {from: 10 A, to: 30 A, step: 2 A}}]}",
    ),
}


@dataclass
class Outcome:
    """Delays are from the signal. ``report`` is the guardian's, if it acted."""

    power_delay: float
    gate_delay: float
    state: dict
    exit_code: int
    report: list | None

    @property
    def is_safe(self):
        return self.state["device_intact"] and not (
            self.state["energised"] or self.state["hazards"]
        )


def start_run(twin, scene, folder):
    """In a process group of its own. It returns once the power is on."""
    device, step = SCENES[scene]
    recipe, errors = Path(folder, "recipe.yaml"), Path(folder, "errors.txt")
    recipe.write_text(f"device: {{id: K1, model: {device}}}\nsteps:\n- {step}\n")
    line = [sys.executable, "-m", "benchctl", "run", recipe, "--bench", twin.bench, "--yes"]
    with errors.open("w") as stream:
        run = subprocess.Popen(
            [*line, "--out", Path(folder, "run.h5")],
            stdin=subprocess.DEVNULL,
            stdout=stream,
            stderr=stream,
            start_new_session=True,
        )
    try:
        wait_for(lambda: twin.state()["powered"] or run.poll() is not None, timeout=180)
        assert run.poll() is None, errors.read_text()
    except BaseException:
        run.kill()
        run.wait()
        raise
    return run


def strike(scene, blow, moment):
    """``moment`` is in seconds after the power came on."""
    with served(SCENES[scene][0], single_connection=True) as twin, TemporaryDirectory() as folder:
        run = start_run(twin, scene, folder)
        try:
            time.sleep(moment)
            twin.wait_for(powered=True)
            send = os.killpg if "group" in blow else os.kill
            struck = powered = time.monotonic()
            send(run.pid, getattr(signal, blow.split()[0]))
            while (state := twin.state())["energised"] and time.monotonic() < struck + 90:
                powered = time.monotonic() if state["powered"] else powered
                time.sleep(0.02)
            delays = powered - struck, time.monotonic() - struck
            if blow == "SIGSTOP":  # with all off already, a guardian would bide its time
                run.send_signal(signal.SIGCONT)
                run.terminate()
            run.wait(90)
        finally:
            run.kill()
            run.wait()
        with holding(load_bench(twin.bench).description):  # waits for the guardian to finish
            report = read_report(Path(folder, "run.h5"))
            return Outcome(*delays, twin.state(), run.returncode, report)
