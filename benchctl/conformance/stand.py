"""One channel of one driver on a fresh twin, wired so that the right answers are known."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any, ClassVar, Generic, NamedTuple, TypeVar, cast

from benchctl import plugins
from benchctl.bench.description import BenchDescription, InstrumentEntry
from benchctl.bench.loading import make_driver
from benchctl.bench.port import Port
from benchctl.bench.rack import Rack
from benchctl.clock import Clock, VirtualTime
from benchctl.models.devices.resistor import PRESETS, Resistor

NAME = "instrument"
ROOM = 296.4
_NONSENSE = b"EEX\n"  # in every language, and the X makes a Keithley 238 execute it

Channel = TypeVar("Channel")


class Failed(Exception):
    """The driver does not do what it must."""


class NotApplicable(Exception):
    """The check cannot be made on this instrument."""


def require(condition: object, otherwise: str) -> None:
    if not condition:
        raise Failed(otherwise)


def agree(what: str, found: float, true: float, share: float = 0.02) -> None:
    require(abs(found - true) <= share * abs(true), f"{what} is {found:.6g}, not {true:.6g}")


class Level(NamedTuple):
    """A number that must reach the wire, in any of its ``forms``, to within ``share``."""

    name: str
    forms: tuple[float, ...]
    share: float = 1e-6


class Stand(ABC, Generic[Channel]):
    """``channel`` tells its envelope from the start, and does I/O once it has been reached."""

    capability: ClassVar[type]
    resistance = 1e3  # in the device's place

    def __init__(self, entry: InstrumentEntry, index: int) -> None:
        self.entry = entry
        self.port = Port(NAME, index)
        self.channel = cast(Channel, make_driver(entry).channels[index])
        wiring = dict(self.wire())
        instruments = {NAME: entry, **wiring.pop("instruments", {})}
        folders = tuple(map(str, plugins.folders()))
        self.bench = BenchDescription.model_validate(
            {"instruments": instruments, "room": f"{ROOM} K", "plugins": folders, **wiring}
        )
        self.messages: list[str] = []
        self._simulate(self.bench)

    @abstractmethod
    def wire(self) -> Mapping[str, Any]:
        """Choose levels within the envelope, and return the bench file's other keys."""

    @abstractmethod
    def work(self) -> None:
        """Use it as a run does, and compare with the twin. A source is left on."""

    def levels(self) -> Iterator[Level]:
        """Those that ``work`` sets."""
        return iter(())

    def overload(self) -> None:
        """After ``work``, go beyond a limit, which a reading must then show."""
        raise NotApplicable("it has no reading that can reach a limit")

    def replace_instrument(self, entry: InstrumentEntry) -> None:
        """Put another at the driver's address."""
        self._simulate(BenchDescription(instruments={NAME: entry}, plugins=self.bench.plugins))

    def reach(self) -> None:
        """With a new driver that knows nothing of the last, as a guardian's does not."""
        bench = self.bench.model_copy(update={"instruments": {NAME: self.entry}})
        self.rack = Rack(bench, self._manager, self.clock)
        self.driver = self.rack.instruments[NAME].driver
        self.rack.identify()
        self.channel = cast(Channel, self.rack.channel(self.port))

    def start(self) -> None:
        """As a run begins."""
        self.reach()
        self.make_safe()
        self.rack.instruments[NAME].reset()

    def make_safe(self) -> None:
        doubts = self.rack.make_safe(None).doubts
        require(not doubts, "; ".join(doubts))

    def send_nonsense(self) -> None:
        self.simulated.write(_NONSENSE)

    @property
    def output(self) -> Any:
        """The twin's, if it has one on this channel."""
        self.simulated.timeline.catch_up()
        return self.twin.wiring.outputs.get(self.port)

    def in_role(self, role: str, **setup: object) -> dict[str, Any]:
        return {"setups": {"only": {"roles": {role: self.port}, **setup}}}

    def _simulate(self, bench: BenchDescription) -> None:
        load = Resistor(resistance=self.resistance, max_pulse_energy=1e3)
        model, time = replace(PRESETS["resistor"], parameters=load), VirtualTime()
        self.clock = Clock(time)
        self.twin = plugins.twin_class()(bench, model, time, seed=0)
        self.simulated = self.twin.instruments[NAME]
        self.simulated.tap = self.messages.append
        self._manager = self.twin.resource_manager()
