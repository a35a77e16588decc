"""Small benches in which one instrument can be changed for another."""

from pathlib import Path
from uuid import uuid4

from support import write

from benchctl import open_run
from benchctl.engine.session import Session

SMUS = ["keysight_b2902a", "keithley_2400", "keithley_2602", "keithley_238"]
HEATERS = {
    "supply": (
        "{supply: heat, thermometer: dmm, max_power: 100 W}",
        {"heat": "itech_it6700h", "dmm": "keysight_34461a"},
    ),
    "lakeshore": ("{controller: heat.1, max_power: 100 W}", {"heat": "lakeshore_336"}),
    "stream": ("{controller: heat, sensor: type_k}", {"heat": "temptronic_thermostream"}),
}


def lab(heater=None, entry=None, limits="{}", **roles):
    """Each role is given its driver, and names its instrument."""
    usual, instruments = HEATERS[heater] if heater else (None, {})
    lines = [
        f'  {name}: {{driver: {driver}, address: "GPIB0::{address}::INSTR"}}'
        for address, (name, driver) in enumerate({**roles, **instruments}.items(), 1)
    ]
    lines = [f"heater: {entry or usual}"] * bool(heater) + ["instruments:", *lines]
    wired = ", ".join(f"{role}: {role}" for role in roles)
    lines += [f"setups: {{only: {{roles: {{{wired}}}}}}}", f"limits: {limits}"]
    return write("bench.yaml", "\n".join(lines))


def completed(trial):
    """Its run, in a file of its own, so that a test can compare several."""
    path = Session(trial.plan, trial.rig, 0).run(Path(f"{uuid4().hex}.h5"))
    trial.assert_left_safe()
    return open_run(path)
