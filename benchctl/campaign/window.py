"""The hours in which a campaign has the bench.

Moments are in UTC, because Python subtracts two times of one zone as if its clocks never changed.
"""

import re
from collections.abc import Iterator
from datetime import UTC, date, datetime, time, timedelta
from itertools import count
from typing import Annotated, NamedTuple
from zoneinfo import ZoneInfo, available_timezones

from pydantic import Field, PlainValidator, WithJsonSchema

from benchctl.documents.validation import Strict
from benchctl.errors import suggest

_TIME_OF_DAY = r"^([01]?[0-9]|2[0-3]):([0-5][0-9])$"
_DAY = timedelta(days=1)


def _read_time(given: object) -> time:
    if not (match := re.fullmatch(_TIME_OF_DAY, str(given))):
        raise ValueError(f"'{given}' is not a time of day; write it from 00:00 to 23:59")
    return time(int(match[1]), int(match[2]))


def _read_zone(given: object) -> ZoneInfo:
    name, known = str(given), available_timezones() - {"localtime"}
    if name in known:
        return ZoneInfo(name)
    cities = [own for own in known if own.lower().endswith(f"/{name.lower()}")]
    hint = f"did you mean '{min(cities)}'?" if cities else suggest(name, known)
    if hint.startswith("choose"):
        hint = "name a region and a city, such as Europe/Paris"
    raise ValueError(f"unknown time zone '{name}'; {hint}")


TimeOfDay = Annotated[
    time, PlainValidator(_read_time), WithJsonSchema({"type": "string", "pattern": _TIME_OF_DAY})
]
Zone = Annotated[ZoneInfo, PlainValidator(_read_zone), WithJsonSchema({"type": "string"})]


class Night(NamedTuple):
    """``day`` is the local date on which it opens."""

    day: date
    opens: datetime
    closes: datetime


class Window(Strict):
    opens: TimeOfDay = Field(alias="from", description="Such as 20:00")
    closes: TimeOfDay = Field(alias="to", description="The next time that the clock shows this")
    zone: Zone = Field(description="Such as Europe/Paris")

    @property
    def length(self) -> float:
        """In seconds, on a night when the clocks do not change."""
        opens, closes = self._by_the_clock(date.min)
        return (closes - opens).total_seconds()

    def nights(self, moment: datetime) -> Iterator[Night]:
        """From the one that is open at ``moment``, or else the next."""
        yesterday = moment.astimezone(self.zone).date() - _DAY
        for day in (yesterday + number * _DAY for number in count()):
            ends = (
                own.replace(tzinfo=self.zone).astimezone(UTC) for own in self._by_the_clock(day)
            )
            night = Night(day, *ends)
            if night.closes > max(moment, night.opens):
                yield night

    def local(self, moment: datetime) -> str:
        return f"{moment.astimezone(self.zone):%Y-%m-%d %H:%M %Z}"

    def __str__(self) -> str:
        return f"{self.opens:%H:%M} to {self.closes:%H:%M}, {self.zone.key}"

    def _by_the_clock(self, day: date) -> tuple[datetime, datetime]:
        last_day = day if self.opens < self.closes else day + _DAY
        return datetime.combine(day, self.opens), datetime.combine(last_day, self.closes)
