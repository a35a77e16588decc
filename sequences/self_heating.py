"""A diode's self-heating, with its own pulsed curves as the thermometer."""

import math
from typing import Annotated, cast

import numpy as np

from benchctl.analysis.diode_thermometer import FEWEST_CURVES, DiodeThermometer, thermal_cell
from benchctl.analysis.fitting import Array
from benchctl.analysis.result import determined, undetermined
from benchctl.bench.capabilities.timed_source import Record
from benchctl.bench.roles.smu import Smu
from benchctl.engine.context import Context
from benchctl.engine.monitors import PERIOD
from benchctl.errors import Fault
from benchctl.recipe.parameter import Parameter
from benchctl.recipe.preview import Objections, Preview
from benchctl.recipe.step import step
from benchctl.units import format_quantity
from benchctl.vocabulary import Flag

from ._recording import curves_behind
from ._smu_checks import interval_objections
from .general import earlier_with_temperatures

_RESULTS = ("r_thermal", "c_thermal", "t_junction")
_METHOD = "from the current and the pulsed curves"
_OPEN_SHARE = 0.02


def _check(call: Preview) -> Objections:
    yield from interval_objections(call, "duration")
    if call.arguments["interval"] > PERIOD:
        yield "interval", f"interval: the junction must be read at least every {PERIOD:g} s"
    temperatures = {
        temperature
        for earlier, temperature in earlier_with_temperatures(call)
        if earlier.step == "diode_curve" and "pulse_width" in earlier.arguments
    }
    if len(temperatures) < FEWEST_CURVES:
        fix = f"first run diode_iv with a pulse_width at {FEWEST_CURVES} temperatures or more"
        yield "", f"self_heating reads the temperature from pulsed curves; {fix}"


@step(results=_RESULTS, watches=("t_junction", "current", "power"), kinds=("diode",), check=_check)
def self_heating(
    run: Context,
    smu: Smu,
    *,
    voltage: Annotated[float, Parameter("V", "Anode to cathode", "positive", "smu")],
    current_limit: Annotated[float, Parameter("A", "The compliance", "positive", "smu")],
    duration: Annotated[float, Parameter("s", "How long it is held", "positive")] = 20.0,
    interval: Annotated[float, Parameter("s", "Between readings", "positive")] = 0.1,
    four_wire: Annotated[bool, Parameter("", "Sense at the device")] = True,
) -> None:
    """Hold a forward voltage, and fit a thermal cell to the junction's warming."""
    try:
        thermometer = DiodeThermometer(_pulsed_curves(run), voltage)
    except ValueError as error:  # with no thermometer, nothing would guard the junction
        run.report(undetermined(name, _METHOD, str(error)) for name in _RESULTS)
        return
    smu.sense_remotely(four_wire)
    settings = {"voltage": voltage, "interval": interval, "four_wire": four_wire}
    stored = run.measure(
        "self_heating", "time", "t_junction", "current", "power", settings=settings
    )
    cases = [(run.clock.now(), run.temperature())]
    rows: list[Array] = []
    start, held, first_current = math.nan, 0.0, math.nan
    while (count := int(min(PERIOD, duration - held) / interval + 1e-9)) > 0:
        record = smu.sample(voltage, current_limit, interval, count)
        if not rows:
            start, first_current = record.began, record.current[0]
        junction = np.where(record.flags == 0, thermometer(record.current), np.nan)
        time, power = record.time - start, record.voltage * record.current
        known = np.where(np.isfinite(junction), junction, np.nan)
        stored.extend(time, known, record.current, power, flags=record.flags)
        rows.append(np.array([time, known, power]))
        _guard(smu, record, first_current, junction, thermometer)
        run.observe(t_junction=known[-1], current=record.current[-1], power=power[-1])
        cases.append((run.clock.now(), run.temperature()))
        held = run.clock.now() - start
    smu.set_voltage(0.0, current_limit)
    time, junction, power = np.hstack(rows)
    case_times, case = np.array(cases).T
    results = thermal_cell(time, junction, power, np.interp(time, case_times - start, case))
    method = f"{_METHOD}, after {format_quantity(duration, 's')} at {voltage:g} V"
    run.report([*results, determined("t_junction", method, junction[-1])])


def _pulsed_curves(run: Context) -> dict[float, tuple[Array, Array]]:
    latest = {
        own.conditions["temperature"]: own for own in curves_behind(run, "v_forward", "diode")
    }
    return {
        cast(float, own.settings["measured_temperature"]): (
            own.columns["voltage"][own.flags == 0],
            own.columns["current"][own.flags == 0],
        )
        for own in latest.values()
    }


def _guard(
    smu: Smu, record: Record, first_current: float, junction: Array, thermometer: DiodeThermometer
) -> None:
    if np.any(record.flags & Flag.COMPLIANCE):
        raise Fault(
            "the current reached current_limit while the diode warmed: it has failed short, or "
            "needs a higher limit or a lower voltage"
        )
    if record.current.min() < _OPEN_SHARE * first_current:
        raise Fault("the device has failed open, or lost a lead: its current has stopped")
    if np.any(junction > smu.rated_temperature()) or np.isinf(junction).any():
        most = format_quantity(min(smu.rated_temperature(), thermometer.hottest), "K")
        raise Fault(
            f"the junction reads above {most}, where its rating or its pulsed curves end; hold a "
            "lower voltage, or check that the device is still connected"
        )
    if np.isnan(junction[-1]):
        raise Fault(
            "the current lies beyond the coldest pulsed curve, so the junction's temperature is "
            "not known; take a pulsed curve at this temperature, or check the device"
        )
