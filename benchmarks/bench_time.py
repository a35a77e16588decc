"""Where each shipped recipe's bench time goes, and how much of it is benchctl's own.

Every advance of the virtual clock is booked to a cause. What is not shown to be heating, the
recipe's wish, an instrument's work or the circuit's settling counts against benchctl. Name recipes
to run only those, and add ``--detail`` for the functions in which benchctl waits longest.
"""

import linecache
import sys
from collections import Counter
from pathlib import Path
from tempfile import TemporaryDirectory

import benchctl.recipes
from benchctl.clock import Clock, VirtualTime
from benchctl.engine.session import Rig, Session
from benchctl.recipe.loading import load_plan
from benchctl.sim_instruments.twin import BenchTwin
from benchctl.units import format_duration

RECIPES = Path(benchctl.recipes.__file__).parent
CAUSES = HEATING, ASKED, INSTRUMENTS, SETTLING, WAITS, ROUND_TRIPS = (
    "Heating",
    "Asked for",
    "Instruments",
    "Settling",
    "Own waits",
    "Round trips",
)
# Periodic work within these functions does not lengthen them.
WITHIN = {
    "HeaterLoop.settle": HEATING,
    "Context.wait_until": ASKED,
    "bake": ASKED,
    "Recovery._wait_until": ASKED,
    "Recovery.record": ASKED,
    "_keep_stressing": ASKED,
    "_load": ASKED,
    "_resistances": ASKED,
    "Wiring.ask": ASKED,
    "_await_discharge": SETTLING,
    "bleed_down": SETTLING,
}
# A bias network's time constants, which the bench file gives.
SETTLING_SLEEPS = ("circuit.settling)", "outlet.lag", "bleeding_time(")


class Ledger(VirtualTime):
    """``booked`` holds the seconds for each cause and function."""

    def __init__(self):
        super().__init__()
        self.twin = None
        self.booked = Counter()

    def advance(self, seconds):
        timeline = self.twin.wiring.timeline
        timeline.catch_up()
        # Stopping where an instrument finishes books the rest of a polling period to benchctl.
        seconds = min(seconds, max(timeline.next_event - self.now(), 1e-6))
        self.booked[self._cause()] += seconds
        super().advance(seconds)

    def _cause(self):
        frames, frame = [], sys._getframe(2)
        while frame:
            if not frame.f_code.co_filename.endswith("clock.py"):
                name = frame.f_code.co_qualname
                if name in WITHIN:
                    return WITHIN[name], name
                frames.append(frame)
            frame = frame.f_back
        if any(own.busy or own.free_at > self.now() for own in self.twin.instruments.values()):
            return INSTRUMENTS, ""
        waiting = frames[0].f_code
        if waiting.co_qualname.startswith("Timeline."):
            return ROUND_TRIPS, "messages"
        line = linecache.getline(waiting.co_filename, frames[0].f_lineno)
        settles = any(own in line for own in SETTLING_SLEEPS)
        return SETTLING if settles else WAITS, waiting.co_qualname


def book(recipe):
    plan, time = load_plan(RECIPES / f"{recipe}.yaml", None, ()), Ledger()
    time.twin = twin = BenchTwin(plan.bench.description, plan.model, time, seed=0)
    rig = Rig(twin.resource_manager(), Clock(time), twin.operator, is_dry=True)
    with TemporaryDirectory() as folder:
        Session(plan, rig, 0, is_rehearsal=True).run(Path(folder, "run.h5"))
    return time.booked


def main():
    named = [own for own in sys.argv[1:] if own != "--detail"]
    print("|Recipe|Bench time", *CAUSES, "benchctl's share|", sep="|")
    print("|---" * (len(CAUSES) + 3) + "|")
    for recipe in named or sorted(path.stem for path in RECIPES.glob("*.yaml")):
        booked, by_cause = book(recipe), Counter()
        for (cause, _), seconds in booked.items():
            by_cause[cause] += seconds
        share = (by_cause[WAITS] + by_cause[ROUND_TRIPS]) / booked.total()
        cells = [f"{by_cause[cause]:,.0f}" for cause in CAUSES]
        total = format_duration(booked.total())
        print(f"|`{recipe}`", total, *cells, f"{100 * share:.1f} %|", sep="|", flush=True)
        if "--detail" in sys.argv:
            for (cause, name), seconds in booked.most_common():
                if cause == WAITS and seconds > 0.01 * by_cause[WAITS]:
                    print(f"{seconds:10.1f} s  {name}")


if __name__ == "__main__":
    main()
