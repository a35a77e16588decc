"""The operating point under steady drives, while the temperature and the degradation creep."""

from collections.abc import Callable

from benchctl.models.model import Drive, Drives, OperatingPoint
from benchctl.models.solver import Solution

# So far from a solution its tangent is good to about 1e-5, or 1e-4 of a leakage.
_KELVIN_REACH, _DEGRADATION_REACH = 0.25, 2e-3
_NEGLIGIBLE_SHARE = 2e-3  # of a reach

Solver = Callable[[Drives, float, float, Solution | None], Solution]
"""Takes the drives, the temperature, the degradation and a guess."""


class Tangent:
    """One solution, and its slopes, each of which is found only once it is needed.

    ``point`` is the solution's, and ``latest`` the last that ``at`` gave.
    """

    def __init__(
        self,
        solver: Solver,
        drives: Drives,
        temperature: float,
        degradation: float,
        guess: Solution | None,
    ) -> None:
        self.drives = drives
        self.solution = solver(drives, temperature, degradation, guess)
        self._solver = solver
        self._origin = temperature, degradation
        self._reach = _KELVIN_REACH, _DEGRADATION_REACH * (1 + degradation)
        self._values = self._at_terminals(self.solution)
        self._slopes: dict[int, list[float]] = {}
        self.point = OperatingPoint(*self._values, *self.solution.limited.tolist())
        self.latest, self._latest_at = self.point, self._origin

    def distance(self, temperature: float, degradation: float) -> float:
        """In reaches, from where ``latest`` holds."""
        kelvins, worn = temperature - self._latest_at[0], degradation - self._latest_at[1]
        return max(abs(kelvins) / self._reach[0], abs(worn) / self._reach[1])

    def at(self, temperature: float, degradation: float) -> OperatingPoint | None:
        """None if that is out of reach, or if a drive would enter or leave its current limit."""
        if self._latest_at != (temperature, degradation):
            if not (point := self._extrapolate(temperature, degradation)):
                return None
            self.latest, self._latest_at = point, (temperature, degradation)
        return self.latest

    def _extrapolate(self, temperature: float, degradation: float) -> OperatingPoint | None:
        origin, reach = self._origin, self._reach
        warmer, worn = (temperature - origin[0]) / reach[0], (degradation - origin[1]) / reach[1]
        if not (-1 <= warmer <= 1 and -1 <= worn <= 1):
            return None
        if abs(warmer) <= _NEGLIGIBLE_SHARE and abs(worn) <= _NEGLIGIBLE_SHARE:
            return self.point
        v_ds, i_d, v_gs, i_g, drain_limited, gate_limited = self.point
        for axis, offset in (0, warmer), (1, worn):
            if abs(offset) > _NEGLIGIBLE_SHARE:
                slopes = self._slopes.get(axis) or self._find_slopes(axis)
                v_ds, i_d = v_ds + offset * slopes[0], i_d + offset * slopes[1]
                v_gs, i_g = v_gs + offset * slopes[2], i_g + offset * slopes[3]
        drain, gate = self.drives
        if _obeys(drain, v_ds, i_d, drain_limited) and _obeys(gate, v_gs, i_g, gate_limited):
            return OperatingPoint(v_ds, i_d, v_gs, i_g, drain_limited, gate_limited)
        return None

    def _find_slopes(self, axis: int) -> list[float]:
        place = list(self._origin)
        place[axis] += self._reach[axis] / 2
        moved = self._at_terminals(self._solver(self.drives, place[0], place[1], self.solution))
        self._slopes[axis] = [2 * (new - old) for new, old in zip(moved, self._values, strict=True)]
        return self._slopes[axis]

    def _at_terminals(self, solution: Solution) -> tuple[float, float, float, float]:
        (drain, gate), (v_ds, v_gs) = self.drives, solution.voltages[:2].tolist()
        i_d, i_g = solution.currents.tolist()
        return v_ds, i_d if drain else 0.0, v_gs, i_g if gate else 0.0


def _obeys(drive: Drive | None, voltage: float, current: float, limited: bool) -> bool:
    if drive is None:
        return True
    if limited:
        return current * (drive.voltage - drive.resistance * current - voltage) >= 0
    return abs(current) <= drive.current_limit
