"""What a recorded shot must show before another may be fired."""

from dataclasses import dataclass, field

import numpy as np

from benchctl.analysis.pulse_plan import Pulses
from benchctl.analysis.switching import Shot, load_current
from benchctl.bench.fixtures import CHIP_CURRENTS, Signal, SwitchingFixture
from benchctl.bench.roles.bus import Bus
from benchctl.bench.roles.oscilloscope import Record
from benchctl.bench.roles.pulse_generator import SHORTEST, PulseGenerator
from benchctl.errors import Fault, Refused

_VOLTAGES: dict[str, Signal] = {"switch": "v_switch", "diode": "v_diode"}
_CURRENTS: tuple[Signal, ...] = ("i_switch", "i_diode")
_PULSE_END = (60e-9, 10e-9)  # ahead of the turn-off
_GATE_LAG = 1e-6  # the most by which the trigger, on the first gate, may follow a quicker second
_MOST_ON_VOLTAGE = 1 / 4  # of the bus


def as_shot(record: Record) -> Shot:
    signals = {str(name): values for name, values in record.signals.items()}
    others = {name: signals.pop(name) for name in list(signals) if not hasattr(Shot, name)}
    return Shot(record.time, clipped=frozenset(record.clipped), others=others, **signals)


def current_due(board: SwitchingFixture, signal: Signal, pulses: Pulses) -> float:
    """The most that a current probe should see, spikes apart."""
    return pulses.peak_current / (board.sharing if signal in CHIP_CURRENTS else 1)


@dataclass
class ShotGuard:
    """Its records are zeroed. A clipped trace gives no result, but shows the least that was."""

    board: SwitchingFixture
    generator: PulseGenerator
    bus: Bus
    _overshoots: list[tuple[str, float, float]] = field(default_factory=list)  # part, V, at A

    def foresee(self, pulses: Pulses) -> None:
        """Overshoot grows with the current if nothing clamps it. A clamped one may level off."""
        for part, overshoot, current in self._overshoots:
            growth = pulses.current / current
            peak = pulses.v_bus + overshoot * (min(growth, 1) if self.board.partner else growth)
            if objection := self.bus.peak_objection(part, peak):
                raise Refused(
                    f"no shot of {pulses.current:.3g} A at {pulses.v_bus:g} V: by the overshoot "
                    f"measured so far, the {part}'s peak of {objection}"
                )

    def admit(self, record: Record, pulses: Pulses) -> None:
        self._admit_current(record, pulses)
        for part, name in _VOLTAGES.items():
            if name in record.signals:
                peak = float(record.signals[name].max())
                if objection := self.bus.peak_objection(part, peak):
                    raise Refused(
                        f"the shot at {pulses.v_bus:g} V overshot: "
                        f"the {part}'s measured peak of {objection}"
                    )
                self._overshoots.append((part, peak - pulses.v_bus, pulses.current))

    def require_switched_on(self, record: Record, pulses: Pulses) -> None:
        """A switch that limits the current takes the bus voltage, and all of the power."""
        end = pulses.first - min((pulses.lead or 0.0) / 2, _GATE_LAG)
        start, stop = np.searchsorted(record.time, end - np.array(_PULSE_END))
        if "v_switch" in record.signals:
            across = np.median(record.signals["v_switch"][start:stop])
        else:
            across = pulses.v_bus - np.median(record.signals["v_diode"][start:stop])
        if across > _MOST_ON_VOLTAGE * pulses.v_bus:
            raise Fault(
                f"the switch is not fully on: it holds {across:.3g} V of the bus's "
                f"{pulses.v_bus:g} V at the end of a pulse to {pulses.current:.3g} A; "
                "raise v_gs_on, or ask for less current"
            )

    def _admit_current(self, record: Record, pulses: Pulses) -> None:
        """The most that lasted in either pulse, without the capacitive spikes."""
        shot = as_shot(record._replace(clipped={}))
        self.generator.admit_measured(load_current(shot).value or 0.0)
        for name in *_CURRENTS, *CHIP_CURRENTS:
            if name in record.signals:
                most = float(shot.trace(name).lasting(SHORTEST).max())
                if name in CHIP_CURRENTS:
                    self.generator.admit_chip(CHIP_CURRENTS.index(name) + 1, most)
                else:
                    self.generator.admit_measured(most)
                if name in record.clipped and most >= record.signals[name].max():
                    raise Refused(
                        f"{name} stayed above its range of {most:.3g} A, where "
                        f"{current_due(self.board, name, pulses):.3g} A was due, "
                        "so the shot is not repeated; "
                        "check the current probe's factor, and whether the inductor saturates"
                    )
