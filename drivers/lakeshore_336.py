"""Lake Shore 336 temperature controller."""

import math
from collections.abc import Iterator, Mapping

from benchctl.bench.capabilities.temperature_controller import Heating, TemperatureController
from benchctl.bench.description import InstrumentEntry
from benchctl.bench.heater_entry import HeaterEntry
from benchctl.bench.links.needs import LinkNeeds, SerialSettings
from benchctl.bench.links.scpi import Ieee488Driver

_RATED_POWERS = {1: 100.0, 2: 50.0}  # outputs 3 and 4 give only a control voltage
_COMPLIANCE = 50.0  # volts
_ELEMENT_FAULTS = {1: "open", 2: "shorted"}
_GAINS = (0.1, 1000.0)


class Lakeshore336(Ieee488Driver):
    models = ("336",)
    link_needs = LinkNeeds(
        serial=SerialSettings(baud_rate=57600, data_bits=7, parity="odd"), pause=0.05
    )

    def __init__(self, entry: InstrumentEntry) -> None:
        super().__init__(entry)
        self._outputs = {index: _Output(self, index) for index in (1, 2, 3, 4)}

    @property
    def channels(self) -> Mapping[int, TemperatureController]:
        return self._outputs

    def reset(self) -> Mapping[str, object]:
        """Not ``*RST``, which restores the power-up settings: those may have a heater on."""
        self.errors()
        self.send(";".join(f"RANGE {index},0" for index in self._outputs))
        return {"units": "kelvin", "ramp": "off"}

    def interlocks(self) -> list[str]:
        states = {index: self.register(f"HTRST? {index}") for index in _RATED_POWERS}
        return [_element_fault(index, state) for index, state in states.items() if state]


class _Output(TemperatureController):
    highest = 800.0  # where its Pt100 curve ends

    def __init__(self, controller: Ieee488Driver, index: int) -> None:
        self._controller = controller
        self._index = index
        self._input = "A"
        self._full_power = 0.0

    def objections(self, entry: HeaterEntry) -> Iterator[tuple[str, str]]:
        if entry.sensor != "pt100":
            yield "sensor", f"is driven with a pt100 only, not a {entry.sensor}"
        if self._index not in _RATED_POWERS:
            yield "controller", "is no heater output; use 1 or 2"
        elif (entry.max_power or 0) > (most := self._most_power(entry.element)) * (1 + 1e-9):
            yield (
                "max_power",
                f"gives at most {most:.3g} W into {entry.element:g} ohm; ask for less",
            )
        for key, gain in zip(("band", "integral_time"), _gains(entry), strict=True):
            if not _GAINS[0] <= gain <= _GAINS[1]:
                yield key, f"takes gains of 0.1 to 1000, and this {key} makes one of {gain:.3g}"

    def prepare(self, entry: HeaterEntry) -> None:
        index, self._input = self._index, entry.input
        power = entry.max_power or self._most_power(entry.element)
        current = math.floor(1000 * math.sqrt(power / entry.element) + 1e-6) / 1000
        self._full_power = current**2 * entry.element
        proportional, integral = _gains(entry)
        self._controller.send(
            f"INTYPE {entry.input},2,1,3,1,1",  # platinum, with autorange and reversal, in kelvin
            f"INCRV {entry.input},6",
            f"OUTMODE {index},1,{'ABCD'.index(entry.input) + 1},0",  # and off after a power cut
            f"HTRSET {index},{1 if entry.element < 50 else 2},0,{current:.3f},2",  # shown as power
            f"PID {index},{proportional:.1f},{integral:.1f},0",
            f"MOUT {index},0",
            f"RAMP {index},0,10",
        )
        self._confirm(f"INCRV? {entry.input}", 6)
        self._controller.clock.sleep(1.0)  # for a first reading

    def temperature(self) -> float:
        kelvin, status = self._controller.numbers(f"KRDG? {self._input};RDGST? {self._input}", 2)
        return math.nan if status else kelvin

    def hold(self, target: float, cut_out: float) -> None:
        self._controller.send(
            f"TLIMIT {self._input},{cut_out:.1f}", f"SETP {self._index},{target:.3f}"
        )
        self._confirm(f"TLIMIT? {self._input}", cut_out)
        self._confirm(f"SETP? {self._index}", target)
        self._controller.send(f"RANGE {self._index},3")

    def heating(self) -> Heating:
        index, link = self._index, self._controller.link
        queries = f"HTR? {index};HTRST? {index};RANGE? {index}"
        percent, state, heater_range = self._controller.numbers(queries, 3)
        if math.isnan(percent + state + heater_range):
            raise link.unreadable(link.last_reply)
        if state:
            raise link.error(f"reports that {_element_fault(index, state)}")
        if not heater_range:
            raise link.error(f"has switched output {index} off, as it does above any input's limit")
        return Heating(percent / 100, percent / 100 * self._full_power)

    def is_on(self) -> bool:
        return self._controller.is_set(f"RANGE? {self._index}")

    def switch_off(self) -> None:
        self._controller.link.write(f"RANGE {self._index},0")

    def _most_power(self, element: float) -> float:
        rated = _RATED_POWERS[self._index]
        most_current = math.sqrt(rated / 25) if element < 50 else 1.0
        return min(rated, most_current**2 * element, _COMPLIANCE**2 / element)

    def _confirm(self, query: str, wanted: float) -> None:
        if not abs((value := self._controller.value(query)) - wanted) < 0.51:
            raise self._controller.link.error(f"answers {value:g} to {query!a}, not {wanted:g}")


def _gains(entry: HeaterEntry) -> tuple[float, float]:
    """Percent for each kelvin, and repeats in 1000 s."""
    return 100 / entry.band, 1000 / entry.integral_time


def _element_fault(index: int, state: float) -> str:
    fault = _ELEMENT_FAULTS.get(int(state), "faulty")
    return f"the element on output {index} is {fault}; check its leads"
