"""Tektronix 371A and 371B curve tracers. An SMU drives the gate, so the step generator is off."""

import math
import re
from collections.abc import Mapping

import numpy as np

from benchctl.bench.capabilities.tracer import Curve, Tracer, TracerRange
from benchctl.bench.driver import Driver
from benchctl.vocabulary import Flag

_DIVISIONS = 10
_TOP_CODE = 1023
_SUPPLY_STEPS = 1000
_HIGH_CURRENT_POWER = 300
_SINGLE_DONE, _SWEEP_DONE = 750, 751
_POWER_ON = 401
_HARMLESS_EVENTS = {402, 403, 753, _SINGLE_DONE, _SWEEP_DONE}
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


def _scales(lowest: float, highest: float) -> tuple[float, ...]:
    """Full scales, from the 1-2-5 settings per division."""
    settings = (float(f"{digit}e{power}") for power in range(-6, 4) for digit in (1, 2, 5))
    return tuple(_DIVISIONS * own for own in settings if lowest <= own <= highest)


def _range(power: float, resistance: float, amperes: tuple[float, float]) -> TracerRange:
    high_current = power >= _HIGH_CURRENT_POWER
    open_circuit, volts = (31.2, (0.1, 5.0)) if high_current else (3000.0, (50.0, 500.0))
    step = open_circuit / _SUPPLY_STEPS
    return TracerRange(
        power, open_circuit, resistance, step, _scales(*volts), _scales(*amperes), 100 * _DIVISIONS
    )


class Tektronix371A(Driver, Tracer):
    models = ("371A", "371B")
    # Only the 300 W load line has been measured. The others follow from P = V^2 / 4R.
    ranges = (
        _range(3, 750e3, (10e-6, 500e-6)),
        _range(30, 75e3, (100e-6, 5e-3)),
        _range(300, 0.8, (0.5, 5)),
        _range(3000, 0.075, (1, 50)),
    )
    _selected: tuple[TracerRange, bool] | None = None

    def identify(self) -> str:
        identity = self.link.query("ID?")
        # No verbatim identity is on record, so either model may call itself a plain 371.
        if "/371" not in identity and self.model not in identity:
            raise self.wrong_instrument(identity)
        return identity

    def reset(self) -> Mapping[str, object]:
        self.link.write("INIT")
        self.clock.sleep(1.0)
        self.link.write("RQS OFF")
        self._take_events()
        self._selected = None
        # In REPEAT, raising the supply would power the device at once.
        self._send("OPC ON", "STPGEN OUT:ON", "STPGEN NUMBER:0", "STPGEN OUT:OFF", "DISPLAY STORE")
        self.link.write("MEASURE SINGLE")
        self.clock.sleep(1.0)
        self._take_events()
        return {"step_generator": "off", "breakers": self._setting("CSOUT")}

    def beyond_envelope(self, voltage: float, current: float) -> str | None:
        if current <= 400 and any(own.suits(voltage, current) for own in self.ranges):
            return None
        return "covers 0.32 to 31 V at 0.1 to 400 A, and 30 to 3000 V at 2 uA to 50 mA"

    def select_range(self, load_line: TracerRange, negative: bool) -> None:
        self._set("VCSPPLY", "0.0")
        if self._selected == (load_line, negative):
            return
        breaker = "CURRENT" if load_line.power >= _HIGH_CURRENT_POWER else "VOLTAGE"
        if self._setting("CSOUT") not in (breaker, "BOTH"):
            raise self.link.error(f"has its high-{breaker.lower()} breaker off; switch it on")
        self._set("PKPOWER", f"{load_line.power:g}")
        self._set("CSPOL", "PNP" if negative else "NPN")
        self._selected = load_line, negative

    def set_scales(self, voltage: float, current: float) -> None:
        self._set("HORIZ", f"COLLECT:{voltage / _DIVISIONS:.1E}")
        self._set("VERT", f"COLLECT:{current / _DIVISIONS:.1E}")

    def acquire(self, open_circuit_voltage: float, sweep: bool) -> Curve:
        assert self._selected is not None
        steps = math.floor(open_circuit_voltage / self._selected[0].voltage_step + 1e-6)
        # This also drains the events, so that an old one cannot pass for this completion.
        self._set("VCSPPLY", f"{100 * steps / _SUPPLY_STEPS:.1f}")
        self.link.write("MEASURE SWEEP" if sweep else "MEASURE SINGLE")
        done, period = (_SWEEP_DONE, 0.25) if sweep else (_SINGLE_DONE, 0.05)
        if not self.clock.wait_until(lambda: done in self._check(), _SWEEP_TIMEOUT, period):
            raise self.link.error(f"did not finish a measurement within {_SWEEP_TIMEOUT:g} s")
        # The event can come early, while the old curve is still on the screen.
        preamble = ""

        def is_new() -> bool:
            nonlocal preamble
            preamble = self.link.query("WFMPRE?")
            return _describes(preamble, 100 * steps / _SUPPLY_STEPS, sweep)

        if not self.clock.wait_until(is_new, _SWEEP_TIMEOUT, period):
            raise self.link.error(f"still shows its old curve after {_SWEEP_TIMEOUT:g} s")
        return self._fetch_curve(preamble)

    def is_on(self) -> bool:
        return self.was_left_on() or "OUT:OFF" not in self._setting("STPGEN")

    def was_left_on(self) -> bool:
        """The step generator does not count: it is on from power-up, and wired to nothing."""
        return not _same(self._setting("VCSPPLY"), "0")

    def switch_off(self) -> None:
        self.link.write("VCSPPLY 0.0")
        self.link.write("STPGEN OUT:OFF")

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
            if not code.isdecimal():
                raise self.link.unreadable(code)
            if int(code) == 0:
                break
            events.append(int(code))
        return events

    def _check(self) -> list[int]:
        events = self._take_events()
        if _POWER_ON in events:
            raise self.restarted()
        for code in events:
            if code not in _HARMLESS_EVENTS:
                meaning = _EVENTS.get(code, "it refused a command")
                raise self.link.error(f"reports event {code}: {meaning}")
        return events

    def _fetch_curve(self, preamble: str) -> Curve:
        fields = dict(re.findall(r",([A-Z.]+): *([-+\d.E]+)", preamble.rpartition('"')[2].upper()))
        try:
            points = int(fields["NR.PT"])
            offsets = [float(fields[f"{axis}OFF"]) for axis in "XY"]
            factors = [float(fields[f"{axis}MULT"]) for axis in "XY"]
        except (KeyError, ValueError):
            raise self.link.unreadable(preamble) from None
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


def _describes(preamble: str, percent: float, sweep: bool) -> bool:
    """No preamble is on record verbatim, so a field that is absent decides nothing."""
    supply = re.search(r"/VCS *(\d+\.?\d*)", preamble.upper())
    points = re.search(r"NR\.PT: *(\d+)", preamble.upper())
    if supply and abs(float(supply[1]) - percent) > 0.05:
        return False
    return not (points and sweep) or int(points[1]) > _MOST_SINGLE_POINTS


def _same(reply: str, argument: str) -> bool:
    (reply_name, _, got), (name, _, wanted) = reply.rpartition(":"), argument.rpartition(":")
    try:
        return reply_name == name and math.isclose(float(got), float(wanted))
    except ValueError:
        return reply == argument
