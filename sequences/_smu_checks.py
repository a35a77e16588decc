"""Asks the gate beforehand about levels that ``drives`` cannot describe.

That takes a step's largest voltage with its largest current, both held steadily.
"""

from benchctl.bench.capabilities.timed_source import PulsedSource, PulseTiming
from benchctl.bench.gate import envelope_objection
from benchctl.bench.roles.smu import Pulser, Smu, cannot_pulse, sampling_objection
from benchctl.recipe.preview import Objections, Preview
from benchctl.recipe.sweep import Sweep


def level_objections(
    call: Preview, voltage: str, current_limit: str, timing: PulseTiming | None = None
) -> Objections:
    """The two arguments of these names, which the SMU is given together."""
    name, source = str(call.setup.roles["smu"]), call.channel("smu")
    if timing:
        if not isinstance(source, PulsedSource):
            yield "", cannot_pulse(name)
            return
        source = source.pulses(timing)
    given, current = call.arguments[voltage], call.arguments[current_limit]
    voltages = [level for level, _ in given.ends()] if isinstance(given, Sweep) else [given]
    levels = [(current_limit, "A", current), *((voltage, "V", own) for own in voltages)]
    for argument, unit, value in levels:
        if objection := call.gate.objection((Pulser if timing else Smu).level(unit, value)):
            yield argument, f"{argument}: {objection}"
            return
    if objection := envelope_objection(name, source, max(voltages, key=abs), current):
        yield voltage, f"{voltage} and {current_limit}: {objection}"


def interval_objections(call: Preview, duration: str) -> Objections:
    """The argument ``interval``, in a record as long as the argument of this name."""
    interval = call.arguments["interval"]
    if objection := sampling_objection(str(call.setup.roles["smu"]), call.channel("smu"), interval):
        yield "interval", f"interval: {objection}"
    elif call.arguments[duration] < 10 * interval:
        yield duration, f"{duration}: it must be at least 10 intervals; ask for more"
