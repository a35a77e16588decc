"""Recipes and benches written for a test, and runs on a twin that the test can reach into."""

import subprocess
import sys
import textwrap
from dataclasses import dataclass, field
from pathlib import Path

import pytest

from benchctl import InputError, open_run
from benchctl.bench.loading import built_in_bench
from benchctl.clock import StopRequest
from benchctl.engine.runner import twin_rig
from benchctl.engine.session import Session
from benchctl.engine.signals import stop_on_signals
from benchctl.recipe.loading import load_plan

ROOT = Path(__file__).parent.parent
DATA = ROOT.parent / "shared" / "data"
JFET = "{id: J1, model: sic_jfet_lot_a}"
DIODE = "{id: D1, model: sic_diode_d1}"
ONE_CURVE = "- pulsed_iv: {v_gs: -4 V, v_ds_max: 20 V}"

needs_data = pytest.mark.skipif(not DATA.is_dir(), reason="the third-party data is not here")


def write(name, text):
    path = Path(name)
    path.parent.mkdir(exist_ok=True)
    path.write_text(textwrap.dedent(text).lstrip("\n"), encoding="utf-8")
    return path


def recipe(steps, device=JFET):
    """Its first step is on line 3."""
    return write("recipe.yaml", f"device: {device}\nsteps:\n{textwrap.dedent(steps).strip()}\n")


def bench(*replacements):
    return edited_bench(built_in_bench(), *replacements)


def edited_bench(path, *replacements):
    """A copy, with each (old, new) replaced."""
    text = path.read_text()
    for old, new in replacements:
        assert old in text
        text = text.replace(old, new)
    return write("bench.yaml", text)


def mistakes(*arguments):
    with pytest.raises(InputError) as error:
        load_plan(*arguments)
    return str(error.value).splitlines()


def command(*arguments, **options):
    options.setdefault("input", "")
    line = [sys.executable, "-m", "benchctl", *map(str, arguments)]
    return subprocess.run(line, capture_output=True, text=True, timeout=120, **options)


def values(run, name, **conditions):
    return [
        result["value"]
        for result in run.to_dict()["results"]
        if result["name"] == name
        if all(result["conditions"].get(key) == pytest.approx(v) for key, v in conditions.items())
    ]


def value(run, name, **conditions):
    (only,) = values(run, name, **conditions)
    return only


@dataclass
class Trial:
    """``messages`` are (instrument, text), in the order sent."""

    recipe: Path
    bench: Path | None = None
    overrides: tuple = ()
    messages: list = field(default_factory=list)
    triggers: list = field(default_factory=list)

    def __post_init__(self):
        self.plan = load_plan(self.recipe, self.bench, self.overrides)
        self.stop = StopRequest()
        self.rig = twin_rig(self.plan, 0, self.stop)
        self.twin = self.rig.twin
        for name, instrument in self.twin.instruments.items():
            instrument.tap = lambda message, name=name: self._heard(name, message)

    def _heard(self, name, message):
        self.messages.append((name, message))
        for trigger in list(self.triggers):
            if trigger[0] == name and trigger[1] in message:
                trigger[2] -= 1
                if trigger[2] == 0:
                    trigger[3]()

    def when(self, instrument, text, action, occurrence=1):
        self.triggers.append([instrument, text, occurrence, action])

    def send(self, instrument, *messages):
        address = self.plan.bench.description.instruments[instrument].address
        with self.rig.manager.open_resource(address, write_termination="\n") as resource:
            for message in messages:
                resource.write(message)
        self.rig.clock.sleep(1)

    def last(self, instrument, text):
        sent = enumerate(self.messages)
        return max(i for i, (name, own) in sent if name == instrument and text in own)

    def run(self):
        with stop_on_signals(self.stop):
            return open_run(Session(self.plan, self.rig, 0).run(Path("trial.h5")))

    def fails(self, error_type, match):
        with pytest.raises(error_type, match=match) as error:
            self.run()
        return open_run(error.value.path)

    def assert_left_safe(self):
        assert not self.twin.energised
        assert self.twin.hazards == []
        assert self.twin.device_failure is None
