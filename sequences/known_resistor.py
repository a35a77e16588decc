"""Steps that measure a known resistor in the device's place, with 10 mW at most."""

import math
from typing import Annotated

from benchctl.analysis.result import Result, determined, undetermined
from benchctl.bench.roles.impedance_analyser import ImpedanceAnalyser
from benchctl.bench.roles.smu import Gate, Smu
from benchctl.engine.context import Context
from benchctl.recipe.parameter import Parameter
from benchctl.recipe.step import step

_MOST_VOLTAGE = 1.0
_POWER = 5e-3
_CURRENT_MARGIN = 2.0
_OPEN_ABOVE = 100  # times the resistor
_SETTLING = 0.05
_FREQUENCY, _LEVEL = 10e3, 0.1

Nominal = Annotated[float, Parameter("ohm", "What the resistor should be", "positive")]


@step(results=("resistance",), kinds=("diode",), harmless=True)
def resistor_dc(run: Context, smu: Smu, gate: Gate | None, *, resistance: Nominal) -> None:
    """Measure the resistance that the SMU sees, and then that which the gate's sees."""
    voltage = min(_MOST_VOLTAGE, math.sqrt(_POWER * resistance))
    limit = _CURRENT_MARGIN * voltage / resistance
    sources = [smu, gate] if gate else [smu]
    for source in reversed(sources):
        source.set_voltage(0.0, limit)
    for source in sources:
        readings = []
        for level in (voltage, -voltage):
            source.set_voltage(level, limit)
            run.clock.sleep(_SETTLING)
            readings.append(source.read())
        source.set_voltage(0.0, limit)
        high, low = readings
        swing = complex(high.voltage - low.voltage), complex(high.current - low.current)
        run.report([_result(*swing, resistance, "both polarities")], role=source.key)


@step(results=("resistance",), kinds=("diode",), harmless=True)
def resistor_ac(
    run: Context, impedance_analyser: ImpedanceAnalyser, *, resistance: Nominal
) -> None:
    """Measure the resistance that the impedance analyser sees."""
    impedance_analyser.tune(_FREQUENCY, _LEVEL)
    impedance = impedance_analyser.measure().value
    run.report([_result(impedance, 1, resistance, "real part")], role=impedance_analyser.key)


def _result(voltage: complex, current: complex, nominal: float, method: str) -> Result:
    if not abs(voltage) < _OPEN_ABOVE * nominal * abs(current):
        return undetermined("resistance", method, "an open circuit")
    return determined("resistance", method, (voltage / current).real)
