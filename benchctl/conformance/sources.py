"""Stands for what drives the device: supplies, SMUs, curve tracers and generators."""

from collections.abc import Iterator, Mapping
from itertools import product
from typing import Any

import numpy as np

from benchctl.bench.capabilities.pulse_generator import Pattern, PatternGenerator
from benchctl.bench.capabilities.source import PowerSupply, SmuChannel, Source, VoltageSource
from benchctl.bench.capabilities.timed_source import (
    PulsedSource,
    PulseTiming,
    PulseTrain,
    Record,
    Sampler,
)
from benchctl.bench.capabilities.tracer import Curve, Tracer
from benchctl.conformance.stand import Channel, Level, NotApplicable, Stand, agree, require
from benchctl.vocabulary import Flag

# Seven digits each, none of which a careless format keeps.
_VOLTAGES = (4.321987, 14.32198, 187.6543, 876.5432)
_CURRENTS = (1.234567, 0.1234567, 12.34567e-3, 1.234567e-3, 123.4567e-6)
_PULSE_WIDTHS = (1e-3, 10e-3, 0.1)
_SETTLING = 5.0
_COUNT = 4


class _LoadedSource(Stand[Channel]):
    """Its resistor draws half of the current limit."""

    def load(self, source: Source) -> Mapping[str, Any]:
        for self.voltage, self.limit in product(_VOLTAGES, _CURRENTS):
            if source.beyond_envelope(self.voltage, self.limit) is None:
                self.resistance = 2 * self.voltage / self.limit
                return self.in_role("smu" if isinstance(self.channel, SmuChannel) else "supply")
        raise NotApplicable("none of the suite's levels is within its envelope")

    def levels(self) -> Iterator[Level]:
        yield Level("the voltage", (self.voltage,))
        yield Level("the current limit", (self.limit,))


class VoltageSourceStand(_LoadedSource[VoltageSource]):
    capability = VoltageSource

    def wire(self) -> Mapping[str, Any]:
        return self.load(self.channel)

    def work(self) -> None:
        source = self.channel
        if is_smu := isinstance(source, SmuChannel):
            source.sense_remotely(True)
        source.apply(self.voltage, self.limit)
        self._verify(self.voltage)
        source.adjust(adjusted := self.voltage * (-0.8 if is_smu else 0.8))
        self._verify(adjusted)
        if isinstance(source, PowerSupply):
            agree("voltage()", source.voltage(), adjusted)

    def overload(self) -> None:
        for limit, is_limited in ((self.limit / 4, True), (self.limit, False)):
            self.channel.apply(self.voltage, limit)
            self.clock.sleep(_SETTLING)
            is_flagged = bool(self.channel.read().flag & Flag.COMPLIANCE)
            require(is_flagged or not is_limited, "a reading at the current limit is not flagged")
            require(is_limited or not is_flagged, "the flag stays once the limit is raised")

    def switch_on_lower(self) -> None:
        """After ``work``. No earlier level may reach the device, even between two messages."""
        self.channel.apply(self.voltage, self.limit)
        self.make_safe()
        voltage, limit = self.voltage / 2, self.limit / 2
        drives = []
        self.simulated.tap = lambda _: drives.append(self.output.on and self.output.drive)
        self.channel.apply(voltage, limit)
        for drive in filter(None, drives):
            is_lower = abs(drive.voltage) < 1.1 * voltage and drive.current_limit < 1.1 * limit
            require(is_lower or not drive.voltage, "apply() switches on before both levels are set")

    def switch_off_alone(self) -> None:
        """After ``work``, to which it returns. Another channel may be holding a gate."""
        others = [
            own
            for own in self.driver.channels.values()
            if own is not self.channel
            and isinstance(own, VoltageSource)
            and not own.beyond_envelope(self.voltage, self.limit)
        ]
        for other in others:
            other.apply(self.voltage, self.limit)
        self.channel.switch_off()
        errors = self.driver.errors()
        require(not self.channel.is_on(), "it still reads on after switch_off()")
        require(not errors, f"switch_off() leaves errors: {'; '.join(errors)}")
        require(all(own.is_on() for own in others), "switch_off() switches another channel off")
        self.work()

    def _verify(self, voltage: float) -> None:
        self.clock.sleep(_SETTLING)
        require(self.output.on, "the output is not on")
        agree("the voltage that it gives", self.output.voltage, voltage)
        agree("its current limit", self.output.drive.current_limit, self.limit)
        reading = self.channel.read()
        agree("the voltage read", reading.voltage, voltage)
        agree("the current read", reading.current, voltage / self.resistance)
        require(not reading.flag, "a sound reading is flagged")


class _TimedSource(_LoadedSource[Channel]):
    def record(self, limit: float) -> Record:
        raise NotImplementedError

    def overload(self) -> None:
        flags = self.record(self.limit / 4).flags
        require((flags & Flag.COMPLIANCE).all(), "a reading at the current limit is not flagged")

    def verify(self, record: Record, interval: float) -> None:
        require(len(record.time) == _COUNT, f"it gives {len(record.time)} readings of {_COUNT}")
        for voltage, current in zip(record.voltage, record.current, strict=True):
            agree("a voltage read", voltage, self.voltage)
            agree("a current read", current, self.voltage / self.resistance)
        agree("the time between readings", float(np.diff(record.time).mean()), interval, 0.1)
        require(not record.flags.any(), "a sound reading is flagged")


class SamplerStand(_TimedSource[Sampler]):
    capability = Sampler

    def wire(self) -> Mapping[str, Any]:
        assert isinstance(self.channel, Source)
        self._interval = max(5 * self.channel.shortest_interval, 0.1)
        return self.load(self.channel)

    def record(self, limit: float) -> Record:
        return self.channel.sample(self.voltage, limit, self._interval, _COUNT)

    def work(self) -> None:
        self.verify(self.record(self.limit), self._interval)
        agree("the voltage afterwards", self.output.voltage, self.voltage)


class PulsedSourceStand(_TimedSource[PulsedSource]):
    capability = PulsedSource

    def wire(self) -> Mapping[str, Any]:
        for width in _PULSE_WIDTHS:
            self._timing = PulseTiming(width, 20 * width)
            if self._train.beyond_envelope(0, 0) is None:
                break
        return self.load(self._train)

    def record(self, limit: float) -> Record:
        return self._train.fire([self.voltage] * _COUNT, limit)

    def work(self) -> None:
        self.verify(self.record(self.limit), self._timing.period)
        require(self.output.voltage == 0, "it does not return to 0 V after the last pulse")

    @property
    def _train(self) -> PulseTrain:
        return self.channel.pulses(self._timing)


class TracerStand(Stand[Tracer]):
    """Its resistor equals that of the weakest load line."""

    capability = Tracer

    def wire(self) -> Mapping[str, Any]:
        self._line = self.channel.ranges[0]
        self._supply = self._line.open_circuit_voltage / 2
        self.resistance = self._line.resistance
        return self.in_role("curve_tracer")

    def work(self) -> None:
        curve = self._sweep(headroom=1.2)
        agree("the highest voltage", curve.voltage[-1], self._supply / 2, 0.03 + self._line.excess)
        agree("the resistance", curve.voltage[-1] / curve.current[-1], self.resistance, 0.03)
        require(not curve.flags[-1], "a sound point is flagged")

    def overload(self) -> None:
        require(self._sweep(headroom=0.2).flags[-1], "a point beyond the screen is not flagged")

    def _sweep(self, headroom: float) -> Curve:
        line, top = self._line, headroom * self._supply / 2
        self.channel.select_range(line, negative=False)
        self.channel.set_scales(*line.scales_holding(top, top / self.resistance))
        return self.channel.acquire(self._supply, sweep=True)


class GeneratorStand(Stand[PatternGenerator]):
    capability = PatternGenerator
    _PATTERN = Pattern((False,) * 8 + (True,) * 20 + (False,) * 12, 123.4567e-9, 3.456789)

    def wire(self) -> Mapping[str, Any]:
        return {}

    def levels(self) -> Iterator[Level]:
        _, interval, high = pattern = self._PATTERN
        yield Level("the high level", (high,))
        timings = (interval, pattern.duration)
        yield Level("the sample rate", (*timings, *(1 / own for own in timings)))

    def work(self) -> None:
        wanted = self._PATTERN
        self.channel.load(wanted)
        require(not self.output.on, "loading a pattern switches the output on")
        wrong = self.channel.wrong_settings(wanted)
        require(not wrong, f"it reads back {', '.join(wrong)}")
        other = wanted._replace(high=wanted.high / 2)
        require(self.channel.wrong_settings(other), "wrong_settings misses a wrong high level")
        self.channel.switch_on()
        self.channel.fire()
        played = self.output.pattern
        require(played and not played.runs_freely, "it does not wait for a command to play")
        require(abs(played.volts[0]) < 0.01 * wanted.high, "it does not rest at 0 V")
        agree("the high level", played.volts.max(), wanted.high)
        edges = played.edges(wanted.high / 2)
        require(len(edges) == 2, f"it plays {len(edges)} edges for one pulse")
        agree("the pulse's width", edges[1] - edges[0], sum(wanted.samples) * wanted.interval)
