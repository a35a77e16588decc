"""Tektronix 371A and 371B curve tracers. An SMU drives the gate, so the step generator is off."""

from collections.abc import Mapping

from benchctl.bench.capabilities.tracer import Curve, TracerRange

from ._curve_tracer import COUNTS, SINGLE_DONE, SUPPLY_STEPS, SWEEP_DONE, TektronixTracer, scales

_HIGH_CURRENT_POWER = 300


def _range(power: float, resistance: float, amperes: tuple[float, float]) -> TracerRange:
    high_current = power >= _HIGH_CURRENT_POWER
    open_circuit, volts = (31.2, (0.1, 5.0)) if high_current else (3000.0, (50.0, 500.0))
    step = open_circuit / SUPPLY_STEPS
    return TracerRange(
        power, open_circuit, resistance, step, scales(*volts), scales(*amperes), COUNTS
    )


class Tektronix371A(TektronixTracer):
    models = ("371A", "371B")
    # Only the 300 W load line has been measured. The others follow from P = V^2 / 4R.
    ranges = (
        _range(3, 750e3, (10e-6, 500e-6)),
        _range(30, 75e3, (100e-6, 5e-3)),
        _range(300, 0.8, (0.5, 5)),
        _range(3000, 0.075, (1, 50)),
    )

    def reset(self) -> Mapping[str, object]:
        self._initialise("STPGEN OUT:ON", "STPGEN NUMBER:0", "STPGEN OUT:OFF")
        return {"step_generator": "off", "breakers": self._setting("CSOUT")}

    def interlocks(self) -> list[str]:
        found = []
        if self._setting("OUTPUTS") == "DISABLED":
            found.append("its outputs are disabled; close the fixture's cover")
        if self._setting("CSOUT") == "OFF":
            found.append("both of its breakers are off; switch on those that the recipes need")
        return found

    def beyond_envelope(self, voltage: float, current: float) -> str | None:
        if current <= 400 and any(own.suits(voltage, current) for own in self.ranges):
            return None
        return "covers 0.32 to 31 V at 0.1 to 400 A, and 30 to 3000 V at 2 uA to 50 mA"

    def select_range(self, load_line: TracerRange, negative: bool) -> None:
        self._set("VCSPPLY", "0.0")
        if self._selected == (load_line, negative):
            return
        breaker = "CURRENT" if load_line.power >= _HIGH_CURRENT_POWER else "VOLTAGE"
        if self._setting("CSOUT") not in (breaker, "BOTH"):
            raise self.link.error(f"has its high-{breaker.lower()} breaker off; switch it on")
        self._set("PKPOWER", f"{load_line.power:g}")
        self._set("CSPOL", "PNP" if negative else "NPN")
        self._selected = load_line, negative

    def acquire(self, open_circuit_voltage: float, sweep: bool) -> Curve:
        return self._measure(open_circuit_voltage, sweep, [SWEEP_DONE if sweep else SINGLE_DONE])

    def is_on(self) -> bool:
        return super().is_on() or "OUT:OFF" not in self._setting("STPGEN")

    def was_left_on(self) -> bool:
        """The step generator does not count: it is on from power-up, and wired to nothing."""
        return super().is_on()

    def switch_off(self) -> None:
        super().switch_off()
        self.link.write("STPGEN OUT:OFF")
