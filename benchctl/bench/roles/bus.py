"""A supply straight across a switching board's bus capacitor."""

import math
from dataclasses import replace

from benchctl.bench.capabilities.source import PowerSupply
from benchctl.bench.description import SetupEntry
from benchctl.bench.fixtures import Fixture, SwitchingFixture
from benchctl.bench.gate import envelope_objection
from benchctl.bench.roles.role import VoltageRole
from benchctl.bench.roles.switching_board import board_objection, partner_objection
from benchctl.bench.safe_state import bleeding_time
from benchctl.errors import Refused
from benchctl.models.ratings import Ratings
from benchctl.units import format_quantity

_CHARGING_CURRENT = 0.03  # beyond the bleeder's, and all that a switch that fails to block gets
_LEAST_SPARE = 0.1  # of a supply's current, or the bus would only creep towards its level
_TIMEOUT = 5.0


def _charging_currents(
    board: SwitchingFixture, supply: PowerSupply, voltage: float
) -> tuple[float, float]:
    """The supply's limit, and what the bleeder leaves of it."""
    bled = voltage / (board.bleeder or math.inf)
    limit = min(_CHARGING_CURRENT + bled, supply.max_current)
    return limit, limit - bled


def charging_objection(board: SwitchingFixture, supply: PowerSupply, voltage: float) -> str | None:
    """Why the bus cannot be held at this voltage. The planner and the running role both ask."""
    limit, spare = _charging_currents(board, supply, voltage)
    if spare < min(_LEAST_SPARE * limit, _CHARGING_CURRENT / 2):
        bled, most = (format_quantity(own, "A", 3) for own in (limit - spare, limit))
        return (
            f"the bleeder takes {bled} at {voltage:g} V, and the supply gives only {most}; "
            "ask for less voltage, or fit a higher resistance"
        )
    return envelope_objection("the bus supply", supply, voltage, 0.0)


class Bus(VoltageRole[PowerSupply]):
    key = "bus"
    needs = PowerSupply
    terminal = "blocking"
    _level = 0.0

    @classmethod
    def setup_objection(cls, setup: SetupEntry, fixture: Fixture | None) -> str | None:
        return board_objection(fixture)

    def charge_to(self, voltage: float) -> None:
        """Return once the bus is measured there."""
        board = self._circuit.board
        if not self._circuit.gate_is_held:
            raise Refused(f"{self.name} may not charge the bus before the gate driver's off rail")
        if objection := charging_objection(board, self._channel, voltage):
            raise Refused(objection)
        current_limit, spare = _charging_currents(board, self._channel, voltage)
        self.set_voltage(voltage, current_limit)
        charging = 2 * board.bus_capacitance * voltage / spare
        timeout = _TIMEOUT + (charging if voltage >= self._level else bleeding_time(board))
        self._level = voltage
        suspect = "v_gs_off may be too high to block the switch, as the bus"
        self._await_voltage(voltage, timeout, suspect)

    def peak_objection(self, part: str, voltage: float) -> str | None:
        """Why the switch or the diode may not be given this peak, overshoot included."""
        board, gate = self._circuit.board, self._circuit.gate
        level = self.level("V", float(f"{voltage:.4g}"))
        if part == board.device_is:
            return gate.objection(level) or partner_objection(board, level, part)
        limits = replace(gate, ratings=Ratings())
        return partner_objection(board, level, part) or limits.objection(level)
