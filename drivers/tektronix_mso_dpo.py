"""Tektronix 4, 5 and 6 Series MSO, and the older DPO/MSO4000, which has a dialect of its own."""

import math
from collections.abc import Mapping

import numpy as np

from benchctl.bench.capabilities.oscilloscope import Digitiser, Span, Timebase, Trace, Trigger
from benchctl.bench.description import InstrumentEntry
from benchctl.bench.links.scpi import Ieee488Driver, number

_4000_SERIES = ("DPO4104", "MSO4104")
_SCALES = (1e-3, 10.0)  # volts a division
_DIVISIONS_USED = 9  # of ten, so that noise does not clip
_EDGE_OF_SCREEN = 5 * 6400  # in two-byte codes
_RATES = (1.25, 2.5, 3.125, 6.25)  # in each decade
_SWEEPS = (1, 2, 4)  # the 4000's seconds a division, in each decade
_FEWEST_POINTS = 1000
_ARMING_TIMEOUT = 10.0
_TRANSFER_TIMEOUT = 60.0


class TektronixMsoDpo(Ieee488Driver, Digitiser):
    models = ("MSO64", "MSO44", "MSO54", *_4000_SERIES)
    inputs = 4
    max_points = 10_000_000

    def __init__(self, entry: InstrumentEntry) -> None:
        super().__init__(entry)
        self._is_4000 = self.model in _4000_SERIES
        self._gains: dict[int, float] = {}  # volts at the connector for each that it shows

    def reset(self) -> Mapping[str, object]:
        self.register("*RST;*OPC?")
        self.send("*CLS", "HEADER OFF", "VERBOSE ON", "ACQUIRE:STATE OFF")  # *RST leaves the two
        return {"acquisition": "sample", "termination": 1e6, "bandwidth": "full", "deskew": 0.0}

    def errors_behind(self, events: int) -> list[str]:
        # Only reading the status makes the events readable.
        return [self.link.query("ALLEV?")] if super().errors_behind(events) else []

    def configure(self, spans: Mapping[int, Span], timebase: Timebase, trigger: Trigger) -> None:
        self.send("HEADER OFF", "ACQUIRE:STATE OFF", "ACQUIRE:MODE SAMPLE")
        for channel in range(1, self.inputs + 1):
            self.send(f"SELECT:CH{channel} {'ON' if channel in spans else 'OFF'}")
        for channel, span in spans.items():
            self._set_input(channel, span)
        self._set_timebase(timebase)
        level = trigger.level / self._gains[trigger.channel]
        self.send(
            "TRIGGER:A:TYPE EDGE",
            "TRIGGER:A:MODE NORMAL",
            f"TRIGGER:A:EDGE:SOURCE CH{trigger.channel}",
            f"TRIGGER:A:EDGE:SLOPE {'RISE' if trigger.rising else 'FALL'}",
            f"TRIGGER:A:LEVEL:CH{trigger.channel} {number(level)}",
        )

    def arm(self) -> None:
        def is_ready() -> bool:
            return self.link.query("TRIGGER:STATE?").upper().startswith("REA")

        self.send("ACQUIRE:STOPAFTER SEQUENCE", "ACQUIRE:STATE ON")
        if not self.clock.wait_until(is_ready, _ARMING_TIMEOUT, period=0.02):
            raise self.link.error(
                f"was not ready for a trigger within {_ARMING_TIMEOUT:g} s; "
                "check whether noise triggers it"
            )

    def force_trigger(self) -> None:
        self.send("TRIGGER FORCE")

    def has_record(self) -> bool:
        # One that was stopped by hand still holds the record before.
        return not self.is_set("ACQUIRE:STATE?") and self.is_set("ACQUIRE:NUMACQ?")

    def stop(self) -> None:
        self.send("ACQUIRE:STATE OFF")

    def fetch(self, channel: int) -> Trace:
        self.send("HEADER OFF")
        points = self.register("HORIZONTAL:RECORDLENGTH?")
        self.send(
            f"DATA:SOURCE CH{channel}",
            "DATA:START 1",
            f"DATA:STOP {points}",
            "DATA:ENCDG SRIBINARY",
            "DATA:WIDTH 2",
        )
        # The preamble's fields lie in another order on each model.
        interval, x_zero, trigger_point, step, code_offset, y_zero = (
            self.setting(f"WFMOUTPRE:{field}?")
            for field in ("XINCR", "XZERO", "PT_OFF", "YMULT", "YOFF", "YZERO")
        )
        if interval <= 0 or not step:
            raise self.link.error(f"gives steps of {interval:g} s and {step:g} V for its record")
        with self.link.timeout(_TRANSFER_TIMEOUT):
            payload = self.block("CURVE?")
        if len(payload) != 2 * points:
            raise self.link.error(f"sent {len(payload) // 2} of its record's {points} points")
        codes = np.frombuffer(payload, "<i2")
        clipped = (codes >= _EDGE_OF_SCREEN) | (codes <= -_EDGE_OF_SCREEN)
        if not self._is_4000 and self.is_set(f"CH{channel}:CLIPPING?") and not clipped.any():
            clipped = (codes == codes.max()) | (codes == codes.min())
        gain = self._gains[channel]
        volts = codes * (step * gain)
        volts += (y_zero - code_offset * step) * gain
        return Trace(x_zero - trigger_point * interval, interval, volts, clipped)

    def _positive(self, query: str) -> float:
        if (value := self.setting(query)) <= 0:
            raise self.link.unreadable(value)
        return value

    def _set_input(self, channel: int, span: Span) -> None:
        name = f"CH{channel}"
        if self._is_4000:
            self.send(f"{name}:PROBE:GAIN 1", f'{name}:YUNITS "V"')
        else:
            self.send(f"{name}:PROBEFUNC:EXTATTEN 1", f"{name}:PROBEFUNC:EXTUNITS:STATE OFF")
        # A probe that the oscilloscope recognises imposes its own gain.
        gain = self._gains[channel] = self._positive(f"{name}:PROBE:GAIN?")
        wanted = float(np.clip((span.high - span.low) / _DIVISIONS_USED, *_SCALES))
        self.send(
            f"{name}:COUPLING DC",
            f"{name}:TERMINATION 1E6",
            f"{name}:BANDWIDTH FULL",
            f"{name}:DESKEW 0",
            f"{name}:OFFSET 0",
            f"{name}:SCALE {wanted / gain:.3G}",
        )
        scale = self._positive(f"{name}:SCALE?") * gain
        position = np.clip(-(span.high + span.low) / 2 / scale, -4.5, 4.5)
        self.send(f"{name}:POSITION {position:.2f}")

    def _set_timebase(self, timebase: Timebase) -> None:
        duration = timebase.before + timebase.after
        if self._is_4000:
            sweep = _round_up(duration / 10, _SWEEPS)
            points = _round_up(max(10 * sweep / timebase.interval, _FEWEST_POINTS), (1,))
            self.send(
                f"HORIZONTAL:RECORDLENGTH {min(round(points), self.max_points)}",
                f"HORIZONTAL:SCALE {number(sweep)}",
            )
        else:
            rate = _round_up(1 / timebase.interval, _RATES)
            self.send("HORIZONTAL:MODE MANUAL", f"HORIZONTAL:SAMPLERATE {number(rate)}")
            points = max(duration * self._positive("HORIZONTAL:SAMPLERATE?"), _FEWEST_POINTS)
            self.send(f"HORIZONTAL:RECORDLENGTH {math.ceil(points)}")
        held = self._positive("HORIZONTAL:RECORDLENGTH?") / self._positive("HORIZONTAL:SAMPLERATE?")
        if not held >= duration * (1 - 1e-6):
            raise self.link.error(f"would record {held:.3g} s, where {duration:.3g} s is needed")
        # What is to spare goes before the trigger, where nothing happens.
        position = math.floor(1000 * (1 - timebase.after / held)) / 10
        self.send("HORIZONTAL:DELAY:MODE OFF", f"HORIZONTAL:POSITION {max(position, 0)}")


def _round_up(value: float, steps: tuple[float, ...]) -> float:
    decade = 10.0 ** math.floor(math.log10(value))
    candidates = (step * decade for step in (*steps, 10 * steps[0]))
    return next(own for own in candidates if own >= value * (1 - 1e-9))
