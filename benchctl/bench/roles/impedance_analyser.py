"""An impedance analyser, on the terminals that the setup names."""

from benchctl.bench.capabilities.impedance_analyser import Impedance, ImpedanceMeter
from benchctl.bench.description import SetupEntry
from benchctl.bench.fixtures import Fixture, ImpedanceFixture
from benchctl.bench.roles.role import SourceRole
from benchctl.errors import Refused


class ImpedanceAnalyser(SourceRole[ImpedanceMeter]):
    """Its bias is positive on High, which must then be a drain or a cathode."""

    key = "impedance_analyser"
    needs = ImpedanceMeter
    terminal = "blocking"

    @classmethod
    def setup_objection(cls, setup: SetupEntry, fixture: Fixture | None) -> str | None:
        if not isinstance(fixture, ImpedanceFixture):
            return "needs a fixture of type impedance"
        if not {"high", "low"} <= set(setup.terminals.values()):
            return "needs 'terminals' with one on high and one on low"
        return None

    @property
    def max_bias(self) -> float:
        return self._channel.max_bias

    @property
    def bias_position(self) -> str:
        """Where the fixture now takes its bias from."""
        return self._circuit.positions["bias"]

    def tune(self, frequency: float, level: float) -> None:
        if beyond := self._channel.beyond_signal(frequency, level):
            raise Refused(f"{self.name}: {beyond[1]}")
        self._channel.tune(frequency, level)

    def bias(self, voltage: float) -> None:
        """Return once the bias network has settled."""
        if voltage < 0:
            raise Refused(f"{self.name} can only hold the device off, so not at {voltage:g} V")
        self._circuit.clock.poll()
        self._admit(voltage, 0.0)
        self._channel.apply_bias(voltage)
        self._circuit.clock.sleep(self._circuit.settling)

    def measure(self) -> Impedance:
        self._circuit.clock.poll()
        return self._channel.measure()
