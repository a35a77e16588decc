"""Keithley 2602 two-channel SourceMeter. Each message is Lua, and only printing replies."""

from collections.abc import Mapping, Sequence

from benchctl.bench.capabilities.source import Reading, SmuChannel
from benchctl.bench.capabilities.timed_source import PulseTiming, Record
from benchctl.bench.description import InstrumentEntry
from benchctl.bench.links.scpi import ScpiDriver, number

from ._smu import LINE_CYCLE, PacedChannel, PulsingChannel, record, steps_down

_DIGITS = 10
_LINE_CYCLES = 1
_MOST_LINE_CYCLES = 10
_RESTING_LIMIT = 100e-6


class Keithley2602(ScpiDriver):
    models = ("2602B", "2602A", "2602")
    error_query = "print(errorqueue.next())"

    def __init__(self, entry: InstrumentEntry) -> None:
        super().__init__(entry)
        self._channels = {1: _Channel(self, "smua"), 2: _Channel(self, "smub")}

    @property
    def channels(self) -> Mapping[int, SmuChannel]:
        return self._channels

    def identify(self) -> str:
        identity = super().identify()
        # With these on, not even "off" could be read back.
        self.link.write("localnode.prompts = 0 localnode.showerrors = 0")
        if self.link.query("print(localnode.model)") != self.model:
            self.link.close()  # which leaves the last prompts behind
        return identity

    def reset(self) -> Mapping[str, object]:
        self.send(
            "reset()",
            "errorqueue.clear()",
            "format.data = format.ASCII",
            f"format.asciiprecision = {_DIGITS}",
        )
        for channel in self._channels.values():
            channel.reset()
        return {"line_cycles": _LINE_CYCLES, "ranging": "auto", "off_mode": "normal"}

    def verify_not_restarted(self) -> None:
        if self.value("print(format.asciiprecision)") != _DIGITS:
            raise self.restarted()


class _Channel(PulsingChannel, PacedChannel):
    envelope = ((6.06, 3.0), (40.4, 1.0))
    current_ranges = (1e-7, 1e-6, 1e-5, 1e-4, 1e-3, 1e-2, 0.1, 1.0, 3.0)
    least_limit = 10e-9
    # It takes no message while a script runs, not even "off", so each is kept short.
    longest_burst = 0.5
    pulse_widths = (1e-3, longest_burst)
    shortest_interval = 2e-3

    def __init__(self, smu: ScpiDriver, name: str) -> None:
        self._smu = smu
        self._name = name
        self._range_is_fixed = False

    def reset(self) -> None:
        self.clock = self._smu.clock
        self._current_limit, self._range_is_fixed = _RESTING_LIMIT, True
        self._send(
            "source.func = 1",
            "source.levelv = 0",
            f"source.limiti = {number(_RESTING_LIMIT)}",
            f"source.offmode = {self._name}.OUTPUT_NORMAL",
            "sense = 0",
            "measure.delay = 0",
        )
        self._free_range()

    def sense_remotely(self, four_wire: bool) -> None:
        self._send(f"sense = {int(four_wire)}")

    def apply(self, voltage: float, current_limit: float) -> None:
        self._free_range()
        limit = f"source.limiti = {number(current_limit)}"
        self._send(*self._in_order(_level(voltage), limit, current_limit))
        self._send("source.output = 1")

    def adjust(self, voltage: float) -> None:
        self._send(_level(voltage))

    def read(self) -> Reading:
        self._free_range()
        current, voltage = self._smu.numbers(f"print({self._name}.measure.iv())", 2)
        is_limited = self._smu.link.query(f"print({self._name}.source.compliance)")
        if is_limited not in ("true", "false"):
            raise self._smu.link.unreadable(is_limited)
        return self._reading(voltage, current, is_limited == "true")

    def fire(self, voltages: Sequence[float], current_limit: float, timing: PulseTiming) -> Record:
        """A script times each pulse, and the computer's clock the rest after it."""
        name, clock = self._name, self.clock
        self.apply(0.0, current_limit)
        aperture = self._fix_range(0.2 * timing.width)
        self._send(f"source.rangev = {number(max(0.1, *map(abs, voltages)))}", "measure.count = 1")
        delay, began, times, readings = 0.9 * timing.width - aperture, clock.now(), [], []
        for voltage in voltages:
            start = clock.now()
            before = f"{name}.{_level(voltage)} delay({number(delay)})"
            readings += self._buffered(1, before, after=f"{name}.{_level(0)}")
            times.append(start + delay + aperture / 2)
            clock.sleep(start + timing.period - clock.now())
        self._smu.send()
        return record(began, times, readings)

    def is_on(self) -> bool:
        return self._smu.is_set(f"print({self._name}.source.output)")

    def switch_off(self) -> None:
        smu, name = self._smu, self._name
        try:
            for level in steps_down(smu.value(f"print({name}.source.levelv)"), smu.clock):
                smu.link.write(f"{name}.{_level(level)}")
        finally:
            for statement in (_level(0), "source.leveli = 0", "source.output = 0", "sense = 0"):
                smu.link.write(f"{name}.{statement}")

    def _fix_range(self, longest_aperture: float) -> float:
        cycles = min(longest_aperture / LINE_CYCLE, _MOST_LINE_CYCLES)
        self._range_is_fixed = True
        self._send(
            f"measure.rangei = {number(self.full_scale(self._current_limit))}",
            f"measure.nplc = {number(cycles)}",
        )
        return cycles * LINE_CYCLE

    def _free_range(self) -> None:
        if self._range_is_fixed:
            self._send(
                "source.autorangev = 1",
                "measure.autorangei = 1",
                f"measure.nplc = {_LINE_CYCLES}",
                "measure.count = 1",
                "measure.interval = 0",
            )
            self._range_is_fixed = False

    def _take(self, count: int, interval: float) -> list[Reading]:
        spacing = number(interval if count > 1 else 0)
        self._send(f"measure.count = {count}", f"measure.interval = {spacing}")
        return self._buffered(count)

    def _buffered(self, count: int, before: str = "", after: str = "") -> list[Reading]:
        currents, voltages = f"{self._name}.nvbuffer1", f"{self._name}.nvbuffer2"
        values = self._smu.numbers(
            f"{currents}.clear() {voltages}.clear() "
            f"{before} {self._name}.measure.iv({currents}, {voltages}) {after} "
            f"printbuffer(1, {count}, {voltages}.readings, {currents}.readings)",
            2 * count,
        )
        return list(map(self._reading, values[::2], values[1::2]))

    def _send(self, *statements: str) -> None:
        self._smu.send(*(f"{self._name}.{statement}" for statement in statements))


def _level(voltage: float) -> str:
    return f"source.levelv = {number(voltage)}"
