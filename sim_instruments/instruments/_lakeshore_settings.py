"""The inputs and the control loops of the Lake Shore 336, as they leave the factory."""

import math
from dataclasses import dataclass

from ..regulator import STEADY

DIODE, PLATINUM, THERMOCOUPLE = 1, 2, 4
OPEN_LOOP = 3
COMPLIANCE = 50.0  # volts
MOST_CURRENT = {(1, 1): 2.0, (1, 2): 1.0, (2, 1): math.sqrt(2), (2, 2): 1.0}  # by output and load


@dataclass
class Input:
    kind: int = DIODE
    autorange: int = 0
    range: int = 0
    compensation: int = 0
    units: int = 1
    curve: int = 0
    limit: float = 0.0
    last_reading: float = 0.0

    def fields(self) -> dict[str, object]:
        return {
            "INTYPE": (self.kind, self.autorange, self.range, self.compensation, self.units),
            "INCRV": self.curve,
            "TLIMIT": self.limit,
        }


@dataclass
class Loop:
    """Temperatures are in kelvin, and ``percent`` is of the range's full power."""

    number: int
    mode: int = 0
    input: int = 0
    on_at_power_up: int = 0
    load: int = 1
    most_current: float = 2.0
    display: int = 1
    tuning: tuple[float, float, float] = (50.0, 20.0, 0.0)
    ramps: int = 0
    rate: float = 0.0
    target: float = 0.0
    setpoint: float = 0.0
    manual: float = 0.0
    range: int = 0
    percent: float = 0.0
    _integral: float = 0.0
    _calm_for: float = 0.0

    def __post_init__(self) -> None:
        if self.number <= 2:
            self.mode, self.input = 1, self.number

    @property
    def letter(self) -> str:
        return ("", *"ABCD")[self.input]

    @property
    def period(self) -> float:
        """The real 0.1 s, or longer where the gain is low enough for that to change little."""
        return min(max(25 / self.tuning[0], 0.1), 2.0)

    def fields(self) -> dict[str, object]:
        return {
            "OUTMODE": (self.mode, self.input, self.on_at_power_up),
            "HTRSET": (self.load, 0, self.most_current, self.display),
            "PID": self.tuning,
            "RAMP": (self.ramps, self.rate),
            "RAMPST": self.setpoint != self.target,
            "MOUT": self.manual,
            "RANGE": self.range,
            "HTR": f"{self.percent:+06.1f}",
        }

    def watts(self, element: float) -> float:
        full_scale = min(self.most_current, MOST_CURRENT[self.number, self.load])
        share = self.percent / 100 * 10.0 ** (self.range - 3)
        return min(share * full_scale**2 * element, COMPLIANCE**2 / element)

    def turn(self, kelvin: float | None, elapsed: float) -> bool:
        """Set ``percent``, and say whether the loop may rest."""
        gap, stride = self.target - self.setpoint, self.rate / 60 * elapsed
        on_the_way = bool(self.ramps and self.rate) and abs(gap) > stride
        self.setpoint = self.setpoint + math.copysign(stride, gap) if on_the_way else self.target
        if self.range and self.mode == OPEN_LOOP:
            self.percent = self.manual
            return False
        if not self.range or kelvin is None:
            self.percent = self._integral = 0.0
            return not on_the_way
        gain, repeats, _ = self.tuning
        error = self.setpoint - kelvin
        wanted = self.manual + gain * error + self._integral
        self.percent = min(max(wanted, 0.0), 100.0)
        if self.percent == wanted or (wanted < 0) == (error > 0):  # no winding up at a limit
            self._integral += gain * error * elapsed * repeats / 1000
        self._calm_for = self._calm_for + elapsed if abs(error) < STEADY / 10 else 0.0
        return self._calm_for > 1000 / repeats and not on_the_way
