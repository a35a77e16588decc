"""A Tektronix oscilloscope's time base and trigger."""

import math
from collections.abc import Sequence

from benchctl.bench.port import Port
from benchctl.models.switching_cell import Waveforms

from ..board import SECOND_OSCILLOSCOPE
from ..instrument import Rejected
from ..scpi_commands import Setting, command
from ..scpi_data import (
    SETTINGS_CONFLICT,
    UNDEFINED_HEADER,
    Boolean,
    Choice,
    Either,
    Number,
    Stepped,
)
from ..signals import Trace
from ..timeline import Process, Task
from ._mso_dpo_channel import Channel, Channel456, Channel4000, Record
from ._mso_dpo_language import Keyword, TektronixLanguage, Word

FASTEST = {"MSO64": 25e9, "MSO44": 6.25e9, "MSO54": 6.25e9, "DPO4104": 5e9, "MSO4104": 5e9}
SOURCES = Keyword("CH1", "CH2", "CH3", "CH4")
DIVISIONS = 10
SCALES = Stepped(
    [float(f"{digit}e{power}") for power in range(-9, 3) for digit in (1, 2, 4)],
    "S",
    4e-6,
    1 + 1e-9,
)
LENGTHS_4000 = Stepped([10**power for power in range(3, 8)], "", 10_000)
SHORTEST, LONGEST_AUTOMATIC, LONGEST = 1000, 1_250_000, 62_500_000
ARMING, AUTO_TIMEOUT, PROCESSING = 0.03, 0.1, 0.01  # seconds
MOST_INTO_50_OHM = 5.0  # volts rms


class Acquisition(TektronixLanguage):
    """With ``deskew_advances``, a positive deskew moves a channel earlier."""

    channels: Sequence[Channel]

    trigger_type = Setting("TRIGger:A:TYPe", Keyword("EDGe"))
    trigger_mode = Setting("TRIGger:A:MODe", Keyword("AUTO", "NORMal"))
    trigger_source = Setting("TRIGger:A:EDGE:SOUrce", SOURCES)
    slope = Setting("TRIGger:A:EDGE:SLOpe", Keyword("RISe", "FALL"))
    mode = Setting("ACQuire:MODe", Keyword("SAMple", "PEAKdetect", "HIRes", "AVErage", "ENVelope"))
    stop_after = Setting("ACQuire:STOPAfter", Keyword("RUNSTop", "SEQuence"))
    delayed = Setting("HORizontal:DELay:MODe", Boolean(True))
    trigger_position = Setting("HORizontal:POSition", Number(0, 100, reset=50, clamps=True))

    def power_on(self) -> None:
        self.is_4000 = self.model.endswith("4104")
        self.deskew_advances = True
        kind = Channel4000 if self.is_4000 else Channel456
        self.channels = [kind(self, number) for number in (1, 2, 3, 4)]
        self._sequence: Task | None = None
        self.wiring.watchers.append(self._watch)
        super().power_on()

    def reset(self) -> None:
        self.manual = False
        self.length = int(LENGTHS_4000.default)
        self._fit_rate(SCALES.default)
        self.running, self.count = True, 0
        self._armed_for: tuple[str, str] | None = None
        super().reset()

    def apply(self) -> None:
        if self.running and self._armed_for != (self.trigger_mode, self.stop_after):
            self._arm()

    def channel(self, name: str) -> Channel:
        return self.channels[int(name[-1]) - 1]

    @command("HORizontal:MODe", Keyword("AUTO", "MANual"))
    def set_horizontal_mode(self, mode: str) -> None:
        self._refuse_on_4000()
        self.manual = mode == "MANual"
        if not self.manual:
            self._fit_rate(self.scale)

    @command("HORizontal:MODe?")
    def get_horizontal_mode(self) -> str:
        self._refuse_on_4000()
        return Word("MANual" if self.manual else "AUTO")

    @command("HORizontal:SCAle", Number(1e-10, 400, "S", clamps=True))
    def set_scale(self, scale: float) -> None:
        if self.manual:
            self.set_length(DIVISIONS * scale * self.rate)
        else:
            self._fit_rate(scale)

    @command("HORizontal:SCAle?")
    def get_scale(self) -> float:
        return self.scale

    @command("HORizontal:RECOrdlength", Number(SHORTEST, LONGEST, clamps=True))
    def set_length(self, points: float) -> None:
        if self.is_4000:
            self.length = int(LENGTHS_4000.holding(points))
            self._fit_rate(self.scale)
        elif self.manual:
            self._set_record(points, self.rate)
        else:
            raise Rejected(SETTINGS_CONFLICT)

    @command("HORizontal:RECOrdlength?")
    def get_length(self) -> int:
        return self.length

    @command("HORizontal:SAMPLERate", Number(1, lambda scope: FASTEST[scope.model], clamps=True))
    def set_rate(self, rate: float) -> None:
        self._refuse_on_4000()
        self._set_record(self.length if self.manual else DIVISIONS * self.scale * rate, rate)

    @command("HORizontal:SAMPLERate?")
    def get_rate(self) -> float:
        return self.rate

    def _refuse_on_4000(self) -> None:
        if self.is_4000:
            raise Rejected(UNDEFINED_HEADER)

    def _set_record(self, points: float, rate: float) -> None:
        self.length, self.rate = min(max(round(points), SHORTEST), LONGEST), rate
        self.scale = self.length / rate / DIVISIONS

    def _fit_rate(self, scale: float) -> None:
        """At the fastest rate, a record may be longer than the screen."""
        self.scale = SCALES.holding(scale)
        span = DIVISIONS * self.scale
        points = self.length if self.is_4000 else LONGEST_AUTOMATIC
        self.rate = min(points / span, FASTEST[self.model])
        if not self.is_4000:
            self.length = max(round(span * self.rate), SHORTEST)

    @command("ACQuire:STATE", Either(Choice("RUN", "STOP"), Boolean()))
    def set_running(self, state: bool | str) -> None:
        self.refresh()
        self.running = state in (True, "RUN")
        if self.running:
            self.count = 0
            self._arm()
        elif self._sequence:
            self._sequence.cancel()

    @command("ACQuire:STATE?")
    def is_running(self) -> bool:
        return self.running and not (self.completes_early and self.busy)

    @command("ACQuire:NUMACq?")
    def acquisitions(self) -> int:
        self.refresh()
        return self.count

    @command("BUSY?")
    def is_busy(self) -> bool:
        return not self.claims_done

    @command("TRIGger:STATE?")
    def trigger_state(self) -> str:
        if not self.running:
            return Word("SAVe")
        if not self._ready:
            return Word("TRIGger" if self._ready_at == math.inf else "ARMed")
        return Word("AUTO" if self._timed_out else "REAdy")

    @command("TRIGger", Keyword("FORCe"))
    def force(self, _: str) -> None:
        if self._ready:
            self._triggered(None, 0.0)

    def refresh(self) -> None:
        """A free-running oscilloscope makes its latest record only when somebody looks."""
        if self._timed_out and self.stop_after == "RUNSTop":
            self._capture(None, 0.0)

    def check_inputs(self, shot: Waveforms | None = None) -> None:
        for channel in self.channels:
            if channel.termination == 50 and self._input(channel, shot).rms > MOST_INTO_50_OHM:
                self.wiring.hazards.record(
                    f"more than {MOST_INTO_50_OHM:g} V rms reached the 50 ohm input "
                    f"of {self.name}.{channel.number}"
                )

    @property
    def _ready(self) -> bool:
        return self.running and self.timeline.now >= self._ready_at

    @property
    def _timed_out(self) -> bool:
        waited = self.timeline.now >= self._ready_at + AUTO_TIMEOUT
        return self.running and self.trigger_mode == "AUTO" and waited

    @property
    def _trigger_index(self) -> int:
        share = 0.5 if self.delayed else self.trigger_position / 100
        return min(round(share * self.length), self.length - 1)

    def _arm(self) -> None:
        self._armed_for = self.trigger_mode, self.stop_after
        self._ready_at = self.timeline.now + ARMING + self._trigger_index / self.rate
        if self._sequence:
            self._sequence.cancel()
        if self.stop_after == "SEQuence":
            self._sequence = self.begin(self._await_trigger())

    def _await_trigger(self) -> Process:
        patience = AUTO_TIMEOUT if self.trigger_mode == "AUTO" else math.inf
        yield self._ready_at - self.timeline.now + patience
        if self._ready:
            self._capture(None, 0.0)
        yield from self.stall()
        self.running = False

    def _watch(self, shot: Waveforms | None) -> None:
        self.check_inputs(shot)
        if shot and self._ready:
            source = self.channel(self.trigger_source)
            trace = source.conditioned(self._input(source, shot))
            if (moment := trace.crossing(source.level, rising=self.slope == "RISe")) is not None:
                self._triggered(shot, moment)

    def _triggered(self, shot: Waveforms | None, moment: float) -> None:
        self._capture(shot, moment)
        if self._sequence and self._sequence.running:
            self._ready_at = math.inf
            self.timeline.wake(self._sequence, self.length / self.rate + PROCESSING)
        else:
            self._arm()

    def _input(self, channel: Channel, shot: Waveforms | None) -> Trace:
        board, setup = self.wiring.board_of(self.name), self.wiring.setup_of(self.name)
        if not (board and setup):
            return Trace.steady(0.0)
        is_second = setup.roles.get(SECOND_OSCILLOSCOPE) == Port(self.name)
        return board.probed(2 if is_second else 1, channel.number, shot)

    def _capture(self, shot: Waveforms | None, moment: float) -> None:
        self.count += 1
        remainder = self.noise.random() / self.rate
        for channel in self.channels:
            channel.record = None
            if channel.shown:
                channel.record = Record(
                    channel.conditioned(self._input(channel, shot)).delayed(-moment),
                    self.length,
                    1 / self.rate,
                    self._trigger_index,
                    remainder,
                    channel.scale,
                    channel.offset,
                    channel.position,
                    channel.BITS,
                    channel.NOISE,
                    seed=self.noise.getrandbits(64),
                )
