"""Stands for analysers, oscilloscopes and switches."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

from benchctl.bench.capabilities.impedance_analyser import ImpedanceMeter
from benchctl.bench.capabilities.network_analyser import NetworkAnalyser, Standard, Stimulus
from benchctl.bench.capabilities.oscilloscope import Digitiser, Span, Timebase, Trace, Trigger
from benchctl.bench.capabilities.switch import Switch
from benchctl.bench.fixtures import NetworkFixture
from benchctl.bench.operator import Prompt
from benchctl.conformance.stand import NAME, Level, NotApplicable, Stand, agree, require
from benchctl.errors import InstrumentError

_STANDARDS: tuple[tuple[Standard, tuple[int, ...]], ...] = (
    *((standard, (port,)) for port in (1, 2) for standard in ("open", "short", "match")),
    ("through", (1, 2)),
)


class ImpedanceMeterStand(Stand[ImpedanceMeter]):
    capability = ImpedanceMeter
    _FREQUENCY, _SIGNAL, _BIAS = 12345.67, 0.1234567, 1.234567

    def wire(self) -> Mapping[str, Any]:
        return self.in_role("impedance_analyser", terminals={"cathode": "high", "anode": "low"})

    def levels(self) -> Iterator[Level]:
        yield Level("the frequency", (self._FREQUENCY,))
        yield Level("the test signal", (self._SIGNAL,))
        if self.channel.max_bias:
            yield Level("the bias", (self._BIAS,))

    def work(self) -> None:
        self.channel.tune(self._FREQUENCY, self._SIGNAL)
        if self.channel.max_bias:
            self.channel.apply_bias(self._BIAS)
        impedance, flag = self.channel.measure()
        agree("the resistance read", impedance.real, self.resistance)
        require(abs(impedance.imag) < 0.02 * self.resistance, "a resistor reads as reactive")
        require(not flag, "a sound reading is flagged")
        if self.channel.max_bias:
            agree("the bias that it gives", self.output.voltage, self._BIAS)

    def overload(self) -> None:
        if not self.channel.max_bias:
            raise NotApplicable("it gives no bias")
        if not self.channel.tells_of_limited_bias:
            raise NotApplicable("no command is known that tells of a bias at its current limit")
        self.twin.device.fail_short()
        with suppress(InstrumentError):  # one that trips gives no reading at all
            self.channel.apply_bias(self.channel.max_bias)
            require(self.channel.measure().flag, "a reading with the bias shorted is not flagged")


class NetworkAnalyserStand(Stand[NetworkAnalyser]):
    capability = NetworkAnalyser
    resistance = 100.0  # in series between 50 ohm ports, it passes half

    def wire(self) -> Mapping[str, Any]:
        start = 1.234567 * self.channel.frequency_range[0]
        self._stimulus = Stimulus(start, 2 * start, points=3, bandwidth=1e3, power=1e-3)
        return {"fixtures": {"tees": {"type": "network"}}, **self.in_role("vna", fixture="tees")}

    def levels(self) -> Iterator[Level]:
        yield Level("the first frequency", (self._stimulus.f_start,))
        yield Level("the last frequency", (self._stimulus.f_stop,))

    def work(self) -> None:
        analyser, stimulus = self.channel, self._stimulus
        analyser.begin_calibration(stimulus, NetworkFixture(type="network"))
        for standard, ports in _STANDARDS:
            self._load("cal_through" if standard == "through" else f"cal_{standard}_{ports[0]}")
            analyser.measure_standard(standard, ports)
        self._load("device")
        analyser.finish_calibration()
        trouble = analyser.correction_trouble()
        require(not trouble, f"a new calibration {trouble}")
        frequency, s = analyser.sweep()
        require(s.shape == (stimulus.points, 2, 2), f"the sweep has the shape {s.shape}")
        agree("the first frequency", frequency[0], stimulus.f_start, 1e-5)
        agree("the last frequency", frequency[-1], stimulus.f_stop, 1e-5)
        for magnitude in abs(s).flat:
            agree("an S-parameter's magnitude", float(magnitude), 0.5)

    def _load(self, position: str) -> None:
        self.channel.switch_off()
        self.twin.operator.ask(Prompt("", position=("load", position)))
        self.channel.switch_on()


class DigitiserStand(Stand[Digitiser]):
    """A probe's offset is its signal."""

    capability = Digitiser
    _SIGNAL = 0.5
    _TIMEBASE = Timebase(before=1e-6, after=3e-6, interval=2e-9)
    _TRIGGER = Trigger(channel=1, level=0.8765432, rising=True)

    def wire(self) -> Mapping[str, Any]:
        probes = {"v_switch": {"channel": 1, "factor": 1}, "i_switch": {"channel": 2, "factor": 1}}
        board = {
            "type": "switching",
            "inductance": "100 uH",
            "bus_capacitance": "10 uF",
            "gate_resistance": "10 ohm",
            "probes": probes,
            "twin": {"probes": {"v_switch": {"offset": f"{self._SIGNAL} V"}}},
        }
        return {"fixtures": {"board": board}, **self.in_role("oscilloscope", fixture="board")}

    def levels(self) -> Iterator[Level]:
        yield Level("the trigger level", (self._TRIGGER.level,))

    def work(self) -> None:
        trace, (before, after, interval) = self._record(Span(-1, 1), self._TRIGGER), self._TIMEBASE
        agree("the voltage read", float(trace.volts.mean()), self._SIGNAL)
        require(trace.interval <= 1.001 * interval, f"its samples are {trace.interval:g} s apart")
        end = trace.start + len(trace.volts) * trace.interval
        holds = trace.start <= -0.99 * before and end >= 0.99 * after
        require(holds, f"it records from {trace.start:g} s to {end:g} s, which is too little")
        require(not trace.clipped.any(), "a sound sample is flagged")

    def overload(self) -> None:
        trace = self._record(Span(-0.1, 0.1), self._TRIGGER._replace(level=0.05))
        require(trace.clipped.all(), "a sample beyond the screen is not flagged")

    def _record(self, span: Span, trigger: Trigger) -> Trace:
        scope = self.channel
        scope.configure({1: span}, self._TIMEBASE, trigger)
        scope.arm()
        require(not scope.has_record(), "it claims a record before any trigger")
        scope.force_trigger()
        require(self.clock.wait_until(scope.has_record, 10, 0.05), "a trigger gives no record")
        return scope.fetch(1)


class SwitchStand(Stand[Switch]):
    capability = Switch

    def wire(self) -> Mapping[str, Any]:
        return {}

    def work(self) -> None:
        relays = list(self.channel.relays)
        for wanted in (relays[:2], relays[-1:]):
            self.channel.close_only(wanted)
            require(self.closed == set(wanted), f"{sorted(self.closed)} are closed, not {wanted}")

    @property
    def closed(self) -> set[int]:
        return set(self.twin.wiring.closed_relays(NAME))
