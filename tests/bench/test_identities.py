"""Every driver against every instrument."""

import pytest
from support import Trial, recipe, write

from benchctl import plugins
from benchctl.bench.rack import Rack
from benchctl.errors import InstrumentError

DRIVERS = list(plugins.module_names("drivers"))
IDENTITY_QUERIES = {"*IDN?", "ID?", "X", "U0X"}


@pytest.fixture
def trial():
    """One of each, named as its driver is."""
    lines = (
        f'  {name}: {{driver: {name}, address: "GPIB0::{address}::INSTR"}}'
        for address, name in enumerate(DRIVERS, 1)
    )
    return Trial(recipe("- wait: 1 s"), write("bench.yaml", "\n".join(["instruments:", *lines])))


def rack_with(trial, driver, at):
    bench = trial.plan.bench.description
    entry = bench.instruments[at].model_copy(update={"driver": driver})
    bench = bench.model_copy(update={"instruments": {"it": entry}})
    return Rack(bench, trial.rig.manager, trial.rig.clock)


def identified(trial, driver):
    rack = rack_with(trial, driver, driver)
    rack.identify()
    return rack


@pytest.mark.parametrize("real", DRIVERS)
def test_a_wrong_instrument_is_sent_only_identity_queries_even_by_the_safe_state(trial, real):
    for driver in DRIVERS:
        if driver != real:
            rack = rack_with(trial, driver, real)
            with pytest.raises(InstrumentError):
                rack.identify()
            assert bool(rack.make_safe(None).doubts) == bool(rack.outlets(None))
            rack.close()
    assert {message.strip() for _, message in trial.messages} <= IDENTITY_QUERIES
    assert not any(own.source.was_left_on() for own in identified(trial, real).outlets(None))
