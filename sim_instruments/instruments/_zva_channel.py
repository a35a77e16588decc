"""One channel of the ZVA: its traces, and the calibration that corrects them."""

import re
from dataclasses import dataclass, field
from datetime import datetime, timedelta

import numpy as np

from benchctl.models.netlist import Array, Complex

from ..instrument import Rejected, WhenDone
from ..scpi_commands import Setting, command
from ..scpi_data import (
    EXECUTION_ERROR,
    ILLEGAL_VALUE,
    SETTINGS_CONFLICT,
    Boolean,
    Choice,
    Integer,
    Several,
    Text,
)
from ..timeline import Process
from ._zva_calibration import TERMS, Calibration, Standard, error_terms, standards_for
from ._zva_sweep import SENSE, Sweeper

_CORRECTION = f"{SENSE}:CORRection"
_TRACES = "CALCulate#:PARameter"
_PORTS = Several(Integer(1, 2), most=2)
_FORMS = Choice("SDATa", "FDATa")
_SWITCHED_ON = datetime(2020, 1, 1)


@dataclass
class _Collection:
    """A calibration in the making."""

    ports: tuple[int, ...]
    frequencies: Array
    raw: dict[Standard, Complex] = field(default_factory=dict)


class Channel(Sweeper):
    correcting = Setting(f"{_CORRECTION}[:STATe]", Boolean())

    def reset(self) -> None:
        super().reset()
        first = self is self.analyser.channels[0]
        self.traces = {"TRC1": (2, 1)} if first else {}  # the receiving port and the driving one
        self.selected = "TRC1" if first else ""
        self.group: tuple[int, ...] = ()
        self.calibration: Calibration | None = None
        self._collection: _Collection | None = None

    def check(self) -> None:
        super().check()
        if self.correcting and not self.calibration:
            raise Rejected(EXECUTION_ERROR)

    @property
    def driving_ports(self) -> int:
        calibrated = self.calibration.ports if self.calibration and self.correcting else ()
        return len({*calibrated, *self.group, *(driving for _, driving in self.traces.values())})

    @command(f"{_TRACES}:SDEFine", Text(), Text())
    def define_trace(self, name: str, parameter: str) -> None:
        ports = re.fullmatch(r"S([12])([12])", parameter.upper())
        if not (ports and name):
            raise Rejected(ILLEGAL_VALUE)
        trace = {name.upper(): (int(ports[1]), int(ports[2]))}
        self.change(traces=self.traces | trace, selected=name.upper())

    @command(f"{_TRACES}:CATalog?")
    def catalogue(self) -> str:
        return "'" + ",".join(f"{name},S{to}{by}" for name, (to, by) in self.traces.items()) + "'"

    @command(f"{_TRACES}:SELect", Text())
    def select_trace(self, name: str) -> None:
        self.selected = self._known(name)

    @command(f"{_TRACES}:SELect?")
    def selected_trace(self) -> str:
        return f"'{self.selected}'"

    @command(f"{_TRACES}:DELete", Text())
    def delete_trace(self, name: str) -> None:
        del self.traces[self._known(name)]
        if self.selected not in self.traces:
            self.selected = next(iter(self.traces), "")

    @command(f"{_TRACES}:DEFine:SGRoup", _PORTS)
    def define_group(self, ports: tuple[int, ...]) -> None:
        self.change(group=_distinct(ports))

    @command("CALCulate#:DATA:STIMulus?")
    def stimulus(self) -> str:
        return self.analyser.encode(self.frequencies)

    @command("CALCulate#:DATA?", _FORMS)
    def trace_data(self, form: str) -> str:
        return self._data(form, [self.traces[self.selected]] if self.selected else [])

    @command("CALCulate#:DATA:SGRoup?", _FORMS)
    def group_data(self, form: str) -> str:
        return self._data(form, [(to, by) for to in self.group for by in self.group])

    def _known(self, name: str) -> str:
        if name.upper() not in self.traces:
            raise Rejected(ILLEGAL_VALUE)
        return name.upper()

    def _data(self, form: str, parameters: list[tuple[int, int]]) -> str:
        if not parameters:
            raise Rejected(SETTINGS_CONFLICT)
        frequencies, matrix = self.frequencies, self.raw_data()
        if matrix is None:
            matrix = np.full((len(frequencies), 2, 2), complex(np.nan, np.nan))
        elif calibration := self._calibration_in_use():
            matrix = calibration.correct(matrix, frequencies)
        values = np.concatenate([matrix[:, to - 1, by - 1] for to, by in parameters])
        return self.analyser.encode(
            values.view(float) if form == "SDAT" else 20 * np.log10(np.abs(values))
        )

    def _calibration_in_use(self) -> Calibration | None:
        usable = self.calibration and self.correcting and self.calibration.covers(self.frequencies)
        return self.calibration if usable else None

    @command(
        f"{_CORRECTION}:COLLect:{{SCONnection|SCONnection1|SCONnection2}}",
        Text(),
        Choice("MALE", "FEMale"),
    )
    @command(f"{_CORRECTION}:CKIT:LSELect", Text(), Text(), Text())
    def describe_kit(self, *description: str) -> None:
        """Every kit is ideal, and fits every connector."""

    @command(f"{_CORRECTION}:COLLect:METHod:DEFine", Text(), Choice("TOSM", "FOPort"), _PORTS)
    def begin_calibration(self, name: str, method: str, ports: tuple[int, ...]) -> None:
        if len(_distinct(ports)) != (2 if method == "TOSM" else 1):
            raise Rejected(ILLEGAL_VALUE)
        self._collection = _Collection(_distinct(ports), self.frequencies)

    @command(
        f"{_CORRECTION}:COLLect[:ACQuire]:SELected",
        Choice("OPEN", "SHORt", "MATCh", "THRough"),
        _PORTS,
    )
    def acquire(self, name: str, ports: tuple[int, ...]) -> WhenDone:
        collection, standard = self._collecting(), (name, _distinct(ports))
        if standard not in standards_for(collection.ports):
            raise Rejected(ILLEGAL_VALUE)

        def sweep() -> Process:
            yield self.sweep_time()
            collection.raw[standard] = self.measure()

        self.analyser.begin(sweep())
        return self.analyser.when_done(lambda: None)

    @command(f"{_CORRECTION}:COLLect:SAVE:SELected")
    def finish_calibration(self) -> None:
        collection = self._collecting()
        if collection.raw.keys() != standards_for(collection.ports):
            raise Rejected(EXECUTION_ERROR)
        terms, now = error_terms(collection.ports, collection.raw), self.analyser.timeline.now
        made = Calibration(collection.ports, collection.frequencies, terms, self.bandwidth, now)
        self.change(calibration=made, correcting=True, _collection=None)

    @command(f"{_CORRECTION}:SSTate?")
    def calibration_state(self) -> str:
        return f"'{self.analyser.spell_state(self._calibration_state())}'"

    def _calibration_state(self) -> str:
        if not (calibration := self._calibration_in_use()):
            return self.analyser.uncalibrated_state
        if not np.array_equal(calibration.frequencies, self.frequencies):
            return "Cai"
        return "Cal" if calibration.bandwidth == self.bandwidth else "Ca?"

    @command(f"{_CORRECTION}:DATE?")
    def calibration_date(self) -> str:
        moment = _SWITCHED_ON + timedelta(seconds=self.existing_calibration().made_at)
        return f"'{moment:%m/%d/%y,%H:%M:%S}'"

    @command(f"{_CORRECTION}:CDATa?", Text(), Integer(1, 2), Integer(0, 2))
    def error_term(self, name: str, driving: int, receiving: int) -> str:
        calibration = self.existing_calibration()
        known = TERMS if receiving != driving and receiving in calibration.ports else TERMS[:3]
        if name.upper() not in known or driving not in calibration.ports:
            raise Rejected(ILLEGAL_VALUE)
        term = calibration.terms[TERMS.index(name.upper()), :, driving - 1]
        return self.analyser.encode(term.copy().view(float))

    def existing_calibration(self) -> Calibration:
        if not self.calibration:
            raise Rejected(EXECUTION_ERROR)
        return self.calibration

    def _collecting(self) -> _Collection:
        if not (
            self._collection and np.array_equal(self._collection.frequencies, self.frequencies)
        ):
            raise Rejected(EXECUTION_ERROR)
        return self._collection


def _distinct(ports: tuple[int, ...]) -> tuple[int, ...]:
    if len(set(ports)) < len(ports):
        raise Rejected(ILLEGAL_VALUE)
    return tuple(sorted(ports))
