"""A supply straight across a switching board's bus capacitor."""

import math
from dataclasses import replace

from benchctl.bench.capabilities.source import PowerSupply
from benchctl.bench.description import SetupEntry
from benchctl.bench.fixtures import Fixture, SwitchingFixture
from benchctl.bench.roles.role import VoltageRole
from benchctl.bench.roles.switching_board import board_objection, partner_objection
from benchctl.bench.safe_state import Duty, bleeding_time
from benchctl.errors import Refused
from benchctl.models.ratings import Ratings

_CHARGING_CURRENT = 0.03  # beyond the bleeder's, and all that a switch that fails to block gets
_TIMEOUT = 5.0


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
        board = self._circuit.fixture
        assert isinstance(board, SwitchingFixture)
        if not any(outlet.duty == Duty.GATE for outlet in self._circuit.live.values()):
            raise Refused(f"{self.name} may not charge the bus before the gate driver's off rail")
        self.set_voltage(voltage, _CHARGING_CURRENT + voltage / (board.bleeder or math.inf))
        charging = 2 * board.bus_capacitance * voltage / _CHARGING_CURRENT
        timeout = _TIMEOUT + (charging if voltage >= self._level else bleeding_time(board))
        self._level = voltage
        suspect = "v_gs_off may be too high to block the switch, as the bus"
        self._await_voltage(voltage, 0.3 + 0.002 * voltage, timeout, suspect)

    def peak_objection(self, part: str, voltage: float) -> str | None:
        """Why the switch or the diode may not be given this peak, overshoot included."""
        board, gate = self._circuit.fixture, self._circuit.gate
        assert isinstance(board, SwitchingFixture)
        level = self.level("V", float(f"{voltage:.4g}"))
        if part == board.device_is:
            return gate.objection(level)
        return partner_objection(board, level) or replace(gate, ratings=Ratings()).objection(level)
