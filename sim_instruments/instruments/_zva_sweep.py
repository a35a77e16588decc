"""One channel of the ZVA, as far as its raw data: the stimulus, sweeps, noise and averaging."""

import math
from typing import Any

import numpy as np

from benchctl.models.netlist import Array, Complex

from ..instrument import Rejected
from ..network_fixture import raw_scattering
from ..scpi_commands import Controls, Setting, command
from ..scpi_data import INIT_IGNORED, SETTINGS_CONFLICT, Boolean, Choice, Integer, Number
from ..timeline import Process, Task
from ._zva_analyser import Analyser

SENSE = "[SENSe#]"
NOISE = 1e-4  # of each component, at 1 kHz and -10 dBm
SETTLING_PER_POINT = 10e-6


def _lowest(channel: "Sweeper") -> float:
    return channel.analyser.limits.lowest


def _highest(channel: "Sweeper") -> float:
    return channel.analyser.limits.highest


class Sweeper(Controls):
    """Continuous sweeps are not run one by one: ``catch_up`` makes the last that has ended."""

    start = Setting(f"{SENSE}:FREQuency:STARt", Number(_lowest, _highest, "HZ"))
    stop = Setting(f"{SENSE}:FREQuency:STOP", Number(_lowest, _highest, "HZ", _highest))
    fixed = Setting(f"{SENSE}:FREQuency:{{FIXed|CW}}", Number(_lowest, _highest, "HZ", 1e9))
    points = Setting(
        f"{SENSE}:SWEep:POINts", Number(1, lambda channel: channel.analyser.limits.points, "", 201)
    )
    spacing = Setting(
        f"{SENSE}:SWEep:TYPE", Choice("LINear", "LOGarithmic", "SEGMent", "POWer", "CW", "POINt")
    )
    count = Setting(f"{SENSE}:SWEep:COUNt", Integer(1, 999))
    bandwidth = Setting(f"{SENSE}:{{BANDwidth|BWIDth}}[:RESolution]", Number(1, 1e6, "HZ", 1e4))
    averaging = Setting(f"{SENSE}:AVERage[:STATe]", Boolean())
    averages = Setting(f"{SENSE}:AVERage:COUNt", Number(1, 1000, "", 10))
    power = Setting(
        "SOURce#:POWer[:LEVel][:IMMediate][:AMPLitude]", Number(-60, 13, "DBM", reset=-10)
    )

    def __init__(self, analyser: Analyser) -> None:
        self.analyser = analyser
        self._single: Task | None = None

    def reset(self) -> None:
        super().reset()
        if self._single:
            self._single.cancel()
        self.shortest_sweep = 0.0
        self._latest: tuple[Array, Complex] | None = None

    def change(self, **settings: Any) -> None:
        self.catch_up()
        if settings.get("start", 0) > self.stop:
            settings.setdefault("stop", settings["start"])
        if settings.get("stop", math.inf) < self.start:
            settings.setdefault("start", settings["stop"])
        super().change(**settings)

    def check(self) -> None:
        if self.spacing == "SEGM":  # there are no segments
            raise Rejected(SETTINGS_CONFLICT)

    def apply(self) -> None:
        self._sweep_began = self.analyser.timeline.now
        self._averaged = 0

    @property
    def frequencies(self) -> Array:
        if self.spacing in ("LIN", "LOG"):
            space = np.linspace if self.spacing == "LIN" else np.geomspace
            return np.asarray(space(self.start, self.stop, round(self.points)), float)
        return np.full(round(self.points), self.fixed)

    @property
    def driving_ports(self) -> int:
        raise NotImplementedError

    def raw_data(self) -> Complex | None:
        """Of the last sweep that ended, unless the frequencies have changed since."""
        self.catch_up()
        return self._held()

    def measure(self, sweeps: int = 1) -> Complex:
        """What is connected at this moment, with the noise of so many sweeps averaged."""
        analyser, frequencies = self.analyser, self.frequencies
        parts = analyser.trace_noise.standard_normal((2, len(frequencies), 2, 2))
        noise: Complex = parts[0] + 1j * parts[1]
        if not analyser.rf_on:  # each ratio is of one receiver's noise to another's
            return noise
        size = NOISE * math.sqrt(self.bandwidth / 1e3 / sweeps) * 10 ** (-(self.power + 10) / 20)
        return raw_scattering(analyser.wiring, analyser.name, frequencies) + size * noise

    def catch_up(self) -> None:
        if not (self.analyser.continuous and self.driving_ports):
            return
        if sweeps := int((self.analyser.timeline.now - self._sweep_began) / self.sweep_time()):
            self._sweep_began += sweeps * self.sweep_time()
            self._finish(sweeps)

    def _held(self) -> Complex | None:
        if self._latest and np.array_equal(self._latest[0], self.frequencies):
            return self._latest[1]
        return None

    def _finish(self, sweeps: int) -> None:
        most = round(self.averages) if self.averaging else 1
        new = min(sweeps, most)
        old = min(self._averaged, most - new)
        data = self.measure(new)
        if old and (held := self._held()) is not None:
            data = (old * held + new * data) / (old + new)
        self._latest, self._averaged = (self.frequencies, data), old + new

    @command("INITiate#[:IMMediate]")
    def initiate(self) -> None:
        def sweeps() -> Process:
            yield self.count * self.sweep_time()
            self._finish(self.count)

        if self.analyser.continuous:
            raise Rejected(INIT_IGNORED)
        if self._single:
            self._single.cancel()
        self._single = self.analyser.begin(sweeps())

    @command("INITiate#:CONTinuous", Boolean())
    def set_continuous(self, continuous: bool) -> None:
        self.analyser.change(continuous=continuous)

    @command("INITiate#:CONTinuous?")
    def is_continuous(self) -> bool:
        return self.analyser.continuous

    @command(f"{SENSE}:AVERage:CLEar")
    def clear_average(self) -> None:
        self.change()

    @command(f"{SENSE}:SWEep:TIME?")
    def sweep_time(self) -> float:
        each_port = round(self.points) * (1 / self.bandwidth + SETTLING_PER_POINT)
        return max(each_port * max(self.driving_ports, 1), self.shortest_sweep)

    @command(f"{SENSE}:SWEep:TIME", Number(0, 1e5, "S"))
    def set_sweep_time(self, seconds: float) -> None:
        self.change(shortest_sweep=seconds)

    @command(f"{SENSE}:FREQuency:CENTer?")
    def centre(self) -> float:
        return (self.start + self.stop) / 2

    @command(f"{SENSE}:FREQuency:SPAN?")
    def span(self) -> float:
        return self.stop - self.start

    @command(f"{SENSE}:SWEep:STEP?")
    def step(self) -> float:
        return self.span() / max(round(self.points) - 1, 1)

    @command(f"{SENSE}:FREQuency:CENTer", Number(_lowest, _highest, "HZ"))
    def set_centre(self, centre: float) -> None:
        self._place(centre, self.span())

    @command(f"{SENSE}:FREQuency:SPAN", Number(0, _highest, "HZ"))
    def set_span(self, span: float) -> None:
        self._place(self.centre(), span)

    @command(f"{SENSE}:SWEep:STEP", Number(0, _highest, "HZ"))
    def set_step(self, step: float) -> None:
        self.change(stop=min(self.start + step * (round(self.points) - 1), _highest(self)))

    def _place(self, centre: float, span: float) -> None:
        half = min(span / 2, centre - _lowest(self), _highest(self) - centre)
        self.change(start=centre - half, stop=centre + half)
