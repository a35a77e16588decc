from datetime import UTC, date, datetime, timedelta
from itertools import islice, pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchctl.campaign.window import Window


def window(opens="20:00", closes="07:00", zone="Europe/Paris"):
    return Window.model_validate({"from": opens, "to": closes, "zone": zone})


def first_night(window, moment):
    return next(window.nights(datetime.fromisoformat(moment)))


@pytest.mark.parametrize(
    ("moment", "day"),
    [
        ("2027-01-10T12:00+01:00", 10),
        ("2027-01-10T20:00+01:00", 10),
        ("2027-01-11T06:59+01:00", 10),
        ("2027-01-11T07:00+01:00", 11),
    ],
)
def test_the_night_that_is_open_or_else_the_next(moment, day):
    night = first_night(window(), moment)
    assert night.day == date(2027, 1, day)
    assert night.opens == datetime(2027, 1, day, 19, tzinfo=UTC)


@pytest.mark.parametrize(
    ("opens", "closes", "day", "hours"),
    [
        ("20:00", "07:00", "2027-03-27", 10),
        ("20:00", "07:00", "2027-10-30", 12),
        ("12:00", "12:00", "2027-03-27", 23),
        ("12:00", "12:00", "2027-10-30", 25),
        ("02:30", "06:00", "2027-03-27", 2.5),
        ("02:30", "06:00", "2027-10-30", 4.5),
        ("13:00", "17:00", "2027-03-27", 4),
    ],
)
def test_a_change_of_the_clocks_keeps_true_durations(opens, closes, day, hours):
    night = first_night(window(opens, closes), f"{day}T11:30Z")
    assert night.closes - night.opens == timedelta(hours=hours)


def test_a_window_that_the_clocks_skip_is_left_out():
    assert first_night(window("02:30", "03:15"), "2027-03-27T12:00Z").day == date(2027, 3, 29)


@given(
    st.sampled_from(["Europe/Paris", "America/Santiago", "Australia/Lord_Howe", "Asia/Kathmandu"]),
    st.integers(0, 23),
    st.integers(2, 22),
)
def test_every_date_of_a_year_has_one_night(zone, hour, hours):
    own = window(f"{hour}:30", f"{(hour + hours) % 24}:30", zone)
    nights = list(islice(own.nights(datetime(2027, 1, 1, tzinfo=UTC)), 366))
    assert own.length == hours * 3600
    for night, following in pairwise(nights):
        assert following.day - night.day == timedelta(days=1)
        assert night.closes <= following.opens
        assert abs((night.closes - night.opens).total_seconds() - own.length) <= 3600
