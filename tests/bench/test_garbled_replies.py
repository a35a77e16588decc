"""A driver on its twin, with one query's replies replaced."""

from collections import deque

import pytest
from support import ONE_CURVE, Trial, recipe

from benchctl.bench.description import InstrumentEntry
from benchctl.bench.loading import make_driver
from benchctl.conformance.suite import STANDS
from benchctl.errors import InstrumentError


class Garbling(deque):
    def __init__(self, instrument, query, reply):
        super().__init__()
        self.query, self.reply, self.heard = query, reply, []
        instrument.bus.replies, instrument.tap = self, self.heard.append

    def append(self, reply):
        if self.query in self.heard[-1]:
            reply.data = f"{self.reply}\n".encode()
        super().append(reply)


def stand_for(driver):
    entry = InstrumentEntry(driver=driver, address="GPIB0::1::INSTR")
    index, channel = next(iter(make_driver(entry).channels.items()))
    stand = next(own for own in STANDS if isinstance(channel, own.capability))(entry, index)
    stand.start()
    return stand


@pytest.mark.parametrize(
    ("driver", "query", "reply"),
    [
        *(("keysight_34461a", "READ?", own) for own in ("", "nan", "-inf", "1_0", "1e999")),
        ("hp_4194a", "?", "nan"),
        ("keysight_b2902a", ":STAT:QUES:COND?", "9.9E37"),
        ("lakeshore_336", "HTRST?", "9.91E37"),
        ("temptronic_thermostream", "AUXC?", "0.5"),
        ("tektronix_mso_dpo", "XZERO?", "9.9E37"),
        ("tektronix_mso_dpo", "YMULT?", "0"),
        ("tektronix_mso_dpo", "SAMPLERATE?", "0"),
    ],
)
def test_nonsense_is_not_taken_for_a_number(driver, query, reply):
    stand = stand_for(driver)
    Garbling(stand.simulated, query, reply)
    with pytest.raises(InstrumentError, match=r"^instrument \(GPIB0::1::INSTR\) (answered|gives)"):
        stand.driver.interlocks() or stand.work()


def test_a_garbled_level_is_not_ramped_down_from():
    stand = stand_for("keithley_2602")
    stand.work()
    garbling = Garbling(stand.simulated, "source.levelv)", "1e3")
    stand.channel.switch_off()
    assert not stand.output.on
    assert sum("levelv =" in message for message in garbling.heard) == 1


def test_a_run_ends_on_nonsense_with_the_bench_down():
    trial = Trial(recipe(ONE_CURVE))
    Garbling(trial.twin.instruments["smu"], ":MEAS?", "nan,nan,0")
    assert trial.fails(InstrumentError, r"smu \(.*\) answered 'nan'").status == "failed"
    trial.assert_left_safe()
