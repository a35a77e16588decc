"""Fires shots on a switching board, and records each on ranges that hold it."""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field

import numpy as np

from benchctl.analysis.pulse_plan import Pulses
from benchctl.bench.capabilities.oscilloscope import Span
from benchctl.bench.fixtures import Signal, SwitchingFixture
from benchctl.bench.roles.bus import Bus
from benchctl.bench.roles.gate_on import GateOn
from benchctl.bench.roles.oscilloscope import Oscilloscope, Record
from benchctl.bench.roles.pulse_generator import PulseGenerator
from benchctl.bench.roles.smu import Gate
from benchctl.engine.context import Context
from benchctl.errors import Fault
from benchctl.vocabulary import Flag

from ._shot_guard import ShotGuard, current_due
from ._shot_plan import pace_of, switch_is_igbt, timebase

Conditions = Mapping[str, float | str]

_MOST_REPEATS = 2
_WIDENING = 2.5
_TRIGGER_SOURCES: tuple[Signal, ...] = ("v_gate", "v_switch", "v_diode")
_LARGEST_OFFSET = 0.5  # volts at the oscilloscope


class NoTrigger(Exception):
    """The pulses were fired, and nothing was recorded. The message is the reason."""


@dataclass
class Shooter:
    run: Context
    board: SwitchingFixture
    oscilloscope: Oscilloscope
    generator: PulseGenerator
    bus: Bus
    guard: ShotGuard = field(init=False)
    rails: Span = field(init=False)
    offsets: dict[Signal, float] = field(default_factory=dict)
    _spans: dict[Signal, Span] = field(default_factory=dict)
    _spikes: dict[Signal, float] = field(default_factory=dict)  # amperes by root volt

    def __post_init__(self) -> None:
        self.guard = ShotGuard(self.board, self.generator, self.bus)

    def prepare(self, gate: Gate, gate_on: GateOn, rails: Span, first: Pulses) -> None:
        """Bring up the gate driver, and take the probes' offsets while the bus is dead."""
        self.rails = rails
        gate.bias(rails.low)
        gate_on.bias(rails.high)
        self._spans = self._expected_spans(first)
        quiet = self._quiet_record(first)
        if quiet.clipped:
            for name in quiet.clipped:
                reach = _LARGEST_OFFSET * self.board.probes[name].factor
                low, high = self._spans[name]
                self._spans[name] = Span(low - reach, high + reach)
            quiet = self._quiet_record(first)
        at_rest = {"v_gate": rails.low, "v_gate_2": rails.low, "v_switch": self.bus.read().voltage}
        for name, values in quiet.signals.items():
            self.offsets[name] = float(values.mean()) - at_rest.get(name, 0.0)
            beyond = abs(self.offsets[name]) > _LARGEST_OFFSET * self.board.probes[name].factor
            if beyond or name in quiet.clipped:
                raise Fault(
                    f"{name} reads {values.mean():.3g} with the bus dead, where "
                    f"{at_rest.get(name, 0.0):.3g} is due; check that probe's zero and its factor"
                )

    def shoot(self, pulses: Pulses, conditions: Conditions) -> Record:
        """Only a clipped shot is ever repeated. The last is returned, even if it clipped too.

        The caller stores that one, and then shows it to the guard.
        """
        self._spans = self._expected_spans(pulses)
        record = self._fire(pulses)
        for _ in range(_MOST_REPEATS):
            if not record.clipped:
                break
            self.store("clipped_raw", record, conditions, self.settings(pulses))
            self.judge(record, pulses)
            for name in record.clipped:
                low, high = self._spans[name]
                margin = (_WIDENING - 1) * (high - low) / 2
                self._spans[name] = Span(low - margin, high + margin)
            record = self._fire(pulses)
        for name, values in self.zeroed(record).signals.items():
            if name.startswith("i_"):
                spike = max(values.max() - current_due(self.board, name, pulses), -values.min())
                self._spikes[name] = float(spike) / math.sqrt(pulses.v_bus)
        return record

    def judge(self, record: Record, pulses: Pulses) -> None:
        zeroed = self.zeroed(record)
        self.guard.admit(zeroed, pulses)
        self.guard.require_switched_on(zeroed, pulses)

    def zeroed(self, record: Record) -> Record:
        signals = {name: values - self.offsets[name] for name, values in record.signals.items()}
        return record._replace(signals=signals)

    def settings(self, pulses: Pulses) -> dict[str, object]:
        """Of the latest shot."""
        return {
            "pulses": asdict(pulses),
            "v_gs_off": self.rails.low,
            "v_gs_on": self.rails.high,
            "gate_resistance": self.board.gate_resistance,
            "ranges": dict(self._spans),
            "offsets": self.offsets,
        }

    def store(
        self, kind: str, record: Record, conditions: Conditions, settings: Mapping[str, object]
    ) -> None:
        measurement = self.run.measure(
            kind, "time", *record.signals, conditions=conditions, settings=settings
        )
        flags = np.zeros(len(record.time), np.uint8)
        for clipped in record.clipped.values():
            flags[clipped] = Flag.CLIPPED
        measurement.extend(record.time, *record.signals.values(), flags=flags)

    def _fire(self, pulses: Pulses) -> Record:
        self.guard.foresee(pulses)
        self.generator.load(pulses)
        source, level = self._configure(pulses)
        self.bus.charge_to(pulses.v_bus)
        with self.generator.enabled():
            self.oscilloscope.arm()
            self.generator.fire()
        if not self.oscilloscope.await_record():
            raise NoTrigger(
                f"no trigger: {source} never passed {level:.3g} V; "
                "check its probe, the generator's lead and the gate driver"
            )
        return self.oscilloscope.fetch()

    def _quiet_record(self, first: Pulses) -> Record:
        self._configure(Pulses(first.load, first.v_bus, 0.0))
        self.oscilloscope.arm()
        self.oscilloscope.force_trigger()
        if not self.oscilloscope.await_record():
            raise Fault(f"{self.oscilloscope.name} took no record when its trigger was forced")
        return self.oscilloscope.fetch()

    def _configure(self, pulses: Pulses) -> tuple[Signal, float]:
        source = next(name for name in _TRIGGER_SOURCES if name in self.board.probes)
        level = sum(self.rails) / 2 if source == "v_gate" else pulses.v_bus / 2
        shifted = {
            name: Span(*(end + self.offsets.get(name, 0.0) for end in span))
            for name, span in self._spans.items()
        }
        offset = self.offsets.get(source, 0.0)
        record = timebase(pulses, pace_of(self.board, self.run.sample.kind))
        self.oscilloscope.configure(shifted, record, source, level + offset)
        return source, level

    def _expected_spans(self, pulses: Pulses) -> dict[Signal, Span]:
        """With room for overshoot, and for the current spikes that the last shot showed."""
        v_bus, swing = pulses.v_bus, self.rails.high - self.rails.low
        # An IGBT overshoots by nearly as much at the first shot's low voltage as later.
        is_open = not self._spikes and switch_is_igbt(self.board, self.run.sample.kind)
        reach = 1.8 if self.board.partner and not is_open else 3.0
        spans: dict[Signal, Span] = {
            "v_switch": Span(-0.2 * v_bus, reach * v_bus),
            "v_diode": Span(-0.4 * v_bus, 2.2 * v_bus),
            "v_gate": Span(self.rails.low - swing / 2, self.rails.high + swing / 2),
            "v_clamped": Span(-1.2 * self.board.clamp_voltage, 1.2 * self.board.clamp_voltage),
        }
        spans["v_gate_2"] = spans["v_gate"]
        for name in self.board.probes.keys() - spans.keys():
            known, peak = name in self._spikes, current_due(self.board, name, pulses)
            spike = 1.5 * self._spikes[name] * math.sqrt(v_bus) if known else 3 * peak
            spans[name] = Span(-0.5 * peak - spike, 1.5 * peak + spike)
        return {name: spans[name] for name in self.board.probes}
