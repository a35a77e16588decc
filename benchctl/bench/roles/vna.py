"""A network analyser, kept from the bias by the tees of a network fixture."""

from benchctl.bench.capabilities.network_analyser import (
    Network,
    NetworkAnalyser,
    Standard,
    Stimulus,
)
from benchctl.bench.description import SetupEntry
from benchctl.bench.fixtures import Fixture, NetworkFixture
from benchctl.bench.roles.role import Role
from benchctl.bench.safe_state import Duty, Outlet
from benchctl.errors import Fault, Refused
from benchctl.units import format_quantity

_MOST_POWER = 10e-3  # 1 V peak in 50 ohm


def power_objection(power: float) -> str | None:
    if power <= _MOST_POWER:
        return None
    asked, most = format_quantity(power, "W"), format_quantity(_MOST_POWER, "W")
    return f"{asked} is no small signal; ask for {most} or less"


class Vna(Role[NetworkAnalyser]):
    """Its signal is small, so it needs no gate bias and may drive a standard."""

    key = "vna"
    needs = NetworkAnalyser

    @classmethod
    def setup_objection(cls, setup: SetupEntry, fixture: Fixture | None) -> str | None:
        if not isinstance(fixture, NetworkFixture):
            return "needs a fixture of type network"
        if fixture.kit and not fixture.connector:
            return "needs the fixture's 'connector' to find its 'kit'"
        names = f"{fixture.connector}{fixture.kit}"
        if not (names.isascii() and names.isprintable()):
            return "needs the fixture's 'connector' and 'kit' in printable ASCII"
        return None

    def begin_calibration(self, stimulus: Stimulus, fixture: NetworkFixture) -> None:
        if objection := power_objection(stimulus.power):
            raise Refused(objection)
        self._channel.begin_calibration(stimulus, fixture)

    def measure_standard(self, standard: Standard, *ports: int) -> None:
        self._switch_on()
        self._channel.measure_standard(standard, ports)

    def finish_calibration(self) -> None:
        self._channel.finish_calibration()

    def measure(self) -> Network:
        """A new sweep, at the calibration's stimulus and corrected by it."""
        self._verify_correction()
        self._switch_on()
        network = self._channel.sweep()
        self._verify_correction()
        return network

    def _verify_correction(self) -> None:
        if trouble := self._channel.correction_trouble():
            raise Fault(
                f"the calibration of {self.name} {trouble}; "
                "calibrate again, and leave its front panel alone during a run"
            )

    def _switch_on(self) -> None:
        if self.name not in self._circuit.live:
            self._circuit.live[self.name] = Outlet(self.name, Duty.POWER, self._channel)
            self._channel.switch_on()
