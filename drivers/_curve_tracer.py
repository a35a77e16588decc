"""What Tektronix's 370 and 371 share: Codes and Formats, events, and the curve's bytes."""

import math
import re
from collections.abc import Collection

import numpy as np

from benchctl.bench.capabilities.tracer import Curve, Tracer, TracerRange
from benchctl.bench.driver import Driver
from benchctl.vocabulary import Flag

SUPPLY_STEPS = 1000
COUNTS = 1000  # across the screen
OPERATION_COMPLETE, SINGLE_DONE, SWEEP_DONE = 402, 750, 751
_DIVISIONS = 10
_TOP_CODE = 1023
_POWER_ON = 401
_HARMLESS_EVENTS = {_POWER_ON, OPERATION_COMPLETE, 403, 753, SINGLE_DONE, SWEEP_DONE}
_EVENTS = {
    201: "it is in local mode",
    204: "the settings conflict",
    205: "a value is out of range",
    272: "a breaker is off; switch it on",
    350: "its outputs are protected",
    353: "it lost its phase lock",
    354: "it has overheated",
    357: "a fuse has blown",
    358: "its interlock failed",
    754: "a breaker was moved",
    755: "its interlock changed; close the fixture",
}
_LONGEST_EVENT_QUEUE = 32
_LONGEST_CURVE_HEADER = 64
_SWEEP_TIMEOUT = 60.0
_MOST_SINGLE_POINTS = 11  # one for each gate step


def scales(lowest: float, highest: float) -> tuple[float, ...]:
    """Full scales, from the 1-2-5 settings per division."""
    settings = (float(f"{digit}e{power}") for power in range(-6, 4) for digit in (1, 2, 5))
    return tuple(_DIVISIONS * own for own in settings if lowest <= own <= highest)


class TektronixTracer(Driver, Tracer):
    _selected: tuple[TracerRange, bool] | None = None

    def identify(self) -> str:
        identity = self.link.query("ID?")
        # No verbatim identity is on record, so a model may leave out its letter.
        if f"/{self.model[:3]}" not in identity and self.model not in identity:
            raise self.wrong_instrument(identity)
        return identity

    def errors(self) -> list[str]:
        return _troubles(self._take_events())

    def set_scales(self, voltage: float, current: float) -> None:
        self._set("HORIZ", f"COLLECT:{voltage / _DIVISIONS:.1E}")
        self._set("VERT", f"COLLECT:{current / _DIVISIONS:.1E}")

    def is_on(self) -> bool:
        return not _same(self._setting("VCSPPLY"), "0")

    def switch_off(self) -> None:
        self.link.write("VCSPPLY 0.0")

    def _initialise(self, *commands: str) -> None:
        self.link.write("INIT")
        self.clock.sleep(1.0)
        self.link.write("RQS OFF")
        self._take_events()
        self._selected = None
        self._send("OPC ON", *commands, "DISPLAY STORE")
        # In REPEAT, raising the supply would power the device at once.
        self.link.write("MEASURE SINGLE")
        self.clock.sleep(1.0)
        self._take_events()

    def _measure(self, open_circuit_voltage: float, sweep: bool, done: Collection[int]) -> Curve:
        """Any of the events in ``done`` ends the measurement."""
        assert self._selected is not None
        steps = math.floor(open_circuit_voltage / self._selected[0].voltage_step + 1e-6)
        percent, period = 100 * steps / SUPPLY_STEPS, 0.25 if sweep else 0.04
        # This also drains the events, so that an old one cannot pass for this completion.
        self._set("VCSPPLY", f"{percent:.1f}")
        self.link.write("MEASURE SWEEP" if sweep else "MEASURE SINGLE")
        self.clock.sleep(period)

        def has_ended() -> bool:
            return any(event in done for event in self._check())

        if not self.clock.wait_until(has_ended, _SWEEP_TIMEOUT, period):
            raise self.link.error(f"did not finish a measurement within {_SWEEP_TIMEOUT:g} s")
        # The event can come early, while the old curve is still on the screen.
        preamble = ""

        def is_new() -> bool:
            nonlocal preamble
            preamble = self.link.query("WFMPRE?")
            return _describes(preamble, percent, sweep)

        if not self.clock.wait_until(is_new, _SWEEP_TIMEOUT, period):
            raise self.link.error(f"still shows its old curve after {_SWEEP_TIMEOUT:g} s")
        return self._fetch_curve(preamble)

    def _setting(self, header: str) -> str:
        reply = self.link.query(f"{header}?").upper()
        if not reply.startswith(header):
            raise self.link.unreadable(reply)
        return reply.removeprefix(header).replace(" ", "").rstrip(";")

    def _set(self, header: str, argument: str) -> None:
        self._send(f"{header} {argument}")
        # It keeps its old setting when it does not like the new one.
        if not _same(kept := self._setting(header), argument):
            raise self.link.error(f"kept {header} at {kept} when told {argument}")

    def _send(self, *commands: str) -> None:
        for command in commands:
            self.link.write(command)
        self._check()

    def _take_events(self) -> list[int]:
        events = []
        for _ in range(_LONGEST_EVENT_QUEUE):
            code = self._setting("EVENT")
            if not code.isdecimal() or len(code) > 3:
                raise self.link.unreadable(code)
            if int(code) == 0:
                break
            events.append(int(code))
        return events

    def _check(self) -> list[int]:
        events = self._take_events()
        if _POWER_ON in events:
            raise self.restarted()
        if troubles := _troubles(events):
            raise self.link.error(f"reports {troubles[0]}")
        return events

    def _fetch_curve(self, preamble: str) -> Curve:
        fields = dict(re.findall(r",([A-Z.]+): *([-+\d.E]+)", preamble.rpartition('"')[2].upper()))
        try:
            points = int(fields["NR.PT"])
            offsets = [self.link.number_in(fields[f"{axis}OFF"]) for axis in "XY"]
            factors = [self.link.number_in(fields[f"{axis}MULT"]) for axis in "XY"]
        except (KeyError, ValueError):
            raise self.link.unreadable(preamble) from None
        if points < 0 or not all(factors):
            raise self.link.unreadable(preamble)
        with self.link.binary_reply("CURVE?"):
            # The header's length varies between instruments.
            self.link.read_exactly(len('CURVE CURVID:"INDEX'))
            if not any(self.link.read_exactly(1) == b"%" for _ in range(_LONGEST_CURVE_HEADER)):
                raise self.link.unreadable("no curve")
            block = self.link.read_exactly(2 + 4 * points + 1)
            if sum(block) % 256 or not points:
                raise self.link.unreadable("an empty curve, or one with a wrong checksum")
        codes = np.frombuffer(block[2:-1], ">u2").reshape(points, 2)
        if np.abs(codes[0] - offsets).sum() > np.abs(codes[-1] - offsets).sum():
            codes = codes[::-1]
        voltage, current = ((codes - offsets) * factors).T
        clipped = ((codes == 0) | (codes >= _TOP_CODE)).any(axis=1)
        return Curve(voltage, current, np.where(clipped, Flag.CLIPPED, 0).astype(np.uint8))


def _troubles(events: list[int]) -> list[str]:
    return [
        f"event {code}: {_EVENTS.get(code, 'it refused a command')}"
        for code in events
        if code not in _HARMLESS_EVENTS
    ]


def _describes(preamble: str, percent: float, sweep: bool) -> bool:
    """No preamble is on record verbatim, so a field that is absent decides nothing."""
    supply = re.search(r"/VCS *(\d+\.?\d*)", preamble.upper())
    points = re.search(r"NR\.PT: *(\d{1,9})", preamble.upper())
    if supply and abs(float(supply[1]) - percent) > 0.05:
        return False
    return not (points and sweep) or int(points[1]) > _MOST_SINGLE_POINTS


def _same(reply: str, argument: str) -> bool:
    """A reply may shorten a word, or go on with further fields."""
    reply_name, _, got = reply.partition(",")[0].rpartition(":")
    name, _, wanted = argument.rpartition(":")
    try:
        return name.startswith(reply_name) and math.isclose(float(got), float(wanted))
    except ValueError:
        return len(got) >= 3 and wanted.startswith(got)
