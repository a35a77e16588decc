"""HP 4194A impedance analyser. It is not SCPI, and has no query for any selection."""

import math
from collections.abc import Mapping

from benchctl.bench.capabilities.impedance_analyser import Impedance, ImpedanceMeter
from benchctl.bench.driver import Driver
from benchctl.bench.links.needs import LinkNeeds
from benchctl.bench.links.scpi import number

_MEASURING = 1
_SWEEP_COMPLETE = 2
_TRIGGER_IGNORED = 16
_ERROR = 32
_INTEGRATION = 0.1  # seconds a point
_SWEEP_TIMEOUT = 10.0
_OVERLOAD = 1e20  # its sentinel is not known, and no impedance is this large


class Hp4194A(Driver, ImpedanceMeter):
    models = ("4194A",)
    link_needs = LinkNeeds(serial_poll=True)
    max_bias = 40.0
    frequencies = (100.0, 40e6)
    _point = 0

    def identify(self) -> str:
        identity = " ".join(self.link.query_lines("ID?")).strip()
        if self.model not in identity.upper():
            raise self.wrong_instrument(identity)
        return identity

    def reset(self) -> Mapping[str, object]:
        self.link.write("RST")
        self.link.serial_poll()  # drops an error that the last user left
        self._send(
            f"RQS{_SWEEP_COMPLETE | _TRIGGER_IGNORED | _ERROR}",
            "FNC1;IMP2;FMT1",  # impedance, as R and X, in ASCII
            "SWP1;SWT1;SWD1;SWM2;NOP=2",  # one linear sweep up in frequency
            "ITM3;NOA=1",
            "OPN0;SHT0",
        )
        return {"parameters": "R-X", "integration": _INTEGRATION, "correction": "off"}

    def errors(self) -> list[str]:
        return ["an error or a trip; see its screen"] if self.link.serial_poll() & _ERROR else []

    def levels(self, frequency: float) -> tuple[float, float]:
        return 0.01, 0.5 if frequency > 10e6 else 1.0

    def tune(self, frequency: float, level: float) -> None:
        (start, stop), self._point = self.narrow_span(frequency)
        self._send(
            # In this order no step passes through a state that it would refuse.
            f"OSC={number(min(level, 0.5))}",
            f"START={number(self.frequencies[0])}",
            f"STOP={number(stop)}",
            f"START={number(start)}",
            f"OSC={number(level)}",
        )
        self._confirm("START", start, tolerance=1e-4 * start)
        self._confirm("STOP", stop, tolerance=1e-4 * stop)

    def apply_bias(self, voltage: float) -> None:
        self._send(f"BIAS={number(voltage)}")
        self._confirm("BIAS", voltage, tolerance=0.01)

    def measure(self) -> Impedance:
        self._sweep()
        resistance, reactance = (self._numbers(query, 2)[self._point] for query in ("A?", "B?"))
        return Impedance.read_as(resistance, reactance)

    def is_on(self) -> bool:
        """Only the level can be read, and not the switch."""
        return self._numbers("BIAS?", 1) != [0]

    def switch_off(self) -> None:
        for command in ("SWP1", "BIAS=0", "DCOFF"):  # the first ends any sweep of the bias
            self.link.write(command)

    def _sweep(self) -> None:
        # It is not known what clears the bit, so it counts only after it has been seen clear.
        self.link.serial_poll()
        seen_clear = not self.link.serial_poll() & _SWEEP_COMPLETE
        polls: list[int] = []

        def has_ended() -> bool:
            nonlocal seen_clear
            polls.append(status := self._status("SWTRG"))
            complete = bool(status & _SWEEP_COMPLETE)
            seen_clear |= not complete
            # A bit that is set before any point can be done, and outlasts a poll, means "busy".
            was_busy = len(polls) > 2 and polls[0] & polls[1] & _MEASURING
            return (complete and seen_clear) or bool(was_busy and not status & _MEASURING)

        self.link.write("SWTRG")
        if not self.clock.wait_until(has_ended, _SWEEP_TIMEOUT, period=_INTEGRATION):
            raise self.link.error(f"did not finish its sweep within {_SWEEP_TIMEOUT:g} s")

    def _send(self, *commands: str) -> None:
        for command in commands:
            self.link.write(command)
        self._status(";".join(commands))

    def _status(self, after: str) -> int:
        status = self.link.serial_poll()
        if status & (_ERROR | _TRIGGER_IGNORED):
            raise self.link.error(f"refused {after!a} or has tripped; see its screen")
        return status

    def _confirm(self, register: str, wanted: float, tolerance: float) -> None:
        (value,) = self._numbers(f"{register}?", 1)
        if not abs(value - wanted) <= tolerance:
            raise self.link.error(f"was set to {register}={wanted:g}, but reads {value:g}")

    def _numbers(self, query: str, count: int) -> list[float]:
        reply = self.link.query(query)
        values = [self.link.number_in(field) for field in reply.split(",")]
        if len(values) != count:
            raise self.link.unreadable(reply)
        return [value if abs(value) < _OVERLOAD else math.nan for value in values]
