"""A JFET as its own thermometer."""

from typing import Annotated

import numpy as np

from benchctl.analysis import jfet_thermometer
from benchctl.analysis.fitting import Array
from benchctl.bench.roles.smu import Gate, Smu
from benchctl.engine.context import Context
from benchctl.engine.monitors import PERIOD
from benchctl.errors import Fault
from benchctl.recipe.parameter import Parameter
from benchctl.recipe.preview import Objections, Preview
from benchctl.recipe.step import step
from benchctl.vocabulary import Flag

from .channel import SENSE_VOLTAGE, SenseVoltage, on_resistance
from .general import earlier_with_temperatures

_COLD_READINGS = 8
_COLLAPSE = 0.5  # of the cold resistance, which a load can only raise
_COOLING_TIMES = np.geomspace(0.01, 3.0, 40)


def _check_calibrated(call: Preview) -> Objections:
    if not any(earlier.step == fit_thermometer.name for earlier in call.earlier):
        yield "", "the thermometer has no calibration yet; call thermometer_calibration first"


def _check_temperatures(call: Preview) -> Objections:
    measured_at = [
        temperature
        for earlier, temperature in earlier_with_temperatures(call)
        if earlier.step == on_resistance.name and earlier.arguments["v_gs"] == 0
    ]
    least = jfet_thermometer.LEAST_SPAN
    if not measured_at or np.ptp(measured_at) < least:
        yield "", f"measure on_resistance at temperatures {least:g} K or more apart"


@step(results=("r_on_exponent",), kinds=("jfet",), check=_check_temperatures)
def fit_thermometer(run: Context) -> None:
    """The power of the temperature with which r_on rises, at 0 V on the gate."""
    r_on = {
        own.conditions["temperature"]: own.value
        for own in run.results
        if own.name == "r_on" and own.value and own.conditions["v_gs"] == 0
        if own.conditions.get("stress_time", 0.0) == run.stress_time
    }
    temperatures, resistances = np.array(list(r_on.items()), dtype=float).reshape(-1, 2).T
    exponent = jfet_thermometer.resistance_exponent(temperatures, resistances)
    run.report([exponent], temperature=None, v_gs=0.0)


@step(
    results=("t_junction", "r_thermal"),
    watches=("v_ds", "i_d", "power"),
    kinds=("jfet",),
    check=_check_calibrated,
)
def junction_temperature(
    run: Context,
    smu: Smu,
    gate: Gate,
    *,
    current: Annotated[float, Parameter("A", "The load, through the channel", "positive", "smu")],
    duration: Annotated[float, Parameter("s", "How long it flows", "positive")] = 10.0,
    voltage_limit: Annotated[float, Parameter("V", "Under load", "positive", "smu")] = 6.0,
    v_ds: SenseVoltage = SENSE_VOLTAGE,
) -> None:
    """Load the channel with a steady current, and read the junction's temperature from r_on."""
    exponent = next(own for own in reversed(run.results) if own.name == "r_on_exponent")
    if exponent.value is None or exponent.value <= 0:
        raise Fault(f"r_on is no thermometer: {exponent.reason or 'it falls with temperature'}")
    gate.bias(0.0)
    smu.sense_remotely(True)
    smu.set_voltage(v_ds, current)
    _, before = _resistances(run, smu, np.full(_COLD_READINGS, _COOLING_TIMES[0]))
    if not before.size:
        raise Fault(f"the channel does not conduct at {v_ds:g} V; check the wiring and the device")
    cold_case = run.temperature()

    power = _load(run, smu, current, voltage_limit, duration, float(before.mean()))
    case = run.temperature()
    # Under load the channel is not ohmic, so r_on is read at the small voltage again.
    smu.set_voltage(v_ds, current)
    time, resistance = _resistances(run, smu, _COOLING_TIMES)

    t_junction = jfet_thermometer.temperature_of(
        resistance, before.mean(), cold_case, exponent.value
    )
    columns = {"time": time, "t_junction": t_junction, "resistance": resistance}
    run.keep("cooling", columns, conditions={"i_load": current})
    run.report(jfet_thermometer.under_load(time, t_junction, case, power, duration), i_load=current)


def _load(
    run: Context, smu: Smu, current: float, voltage_limit: float, duration: float, r_cold: float
) -> float:
    """Returns the power at its end. The SMU's compliance sets the current."""
    smu.set_voltage(voltage_limit, current)
    end = run.clock.now() + duration
    while True:
        run.clock.sleep(min(PERIOD, end - run.clock.now()))
        v_ds, i_d, flag = smu.read()
        run.observe(v_ds=v_ds, i_d=i_d, power=v_ds * i_d)
        if flag != Flag.COMPLIANCE:
            raise Fault(
                f"the device does not take {current:g} A: {smu.name} reads {v_ds:.3g} V and "
                f"{i_d:.3g} A; ask for less, or raise voltage_limit"
            )
        if v_ds < _COLLAPSE * r_cold * i_d:
            raise Fault(f"the device has failed short: {smu.name} reads {v_ds:.3g} V under load")
        if run.clock.now() >= end:
            return v_ds * i_d


def _resistances(run: Context, smu: Smu, times: Array) -> tuple[Array, Array]:
    """A reading at each of these times from now, or as soon after as can be, and when it was."""
    clock, start, rows = run.clock, run.clock.now(), []
    for due in times:
        clock.sleep(start + due - clock.now())
        asked = clock.now()
        voltage, current, flag = smu.read()
        if not flag & Flag.OVERFLOW and voltage * current > 0:
            rows.append(((asked + clock.now()) / 2 - start, voltage / current))
    time, resistance = np.array(rows).reshape(-1, 2).T
    return time, resistance
