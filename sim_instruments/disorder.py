"""An instrument as any last user may have left it."""

from contextlib import suppress
from random import Random
from typing import Any

from .instrument import Instrument, Rejected
from .scpi_commands import Controls, Setting, Settings
from .scpi_data import Boolean, Choice, Code, Data, Number, Stepped


def disorder(instrument: Instrument, seed: int) -> bool:
    """Give each declared setting but ``on`` a random value. False if it declares none."""
    if not isinstance(instrument, Controls):
        return False
    random = Random(seed)
    for owner in (instrument, *getattr(instrument, "channels", ())):
        for name in dir(type(owner)):
            setting = getattr(type(owner), name)
            with suppress(Rejected):
                if isinstance(setting, Setting) and name != "on":
                    owner.change(**{name: _any_value(setting.kind, owner, random)})
                elif isinstance(setting, Settings):
                    kinds = setting.kinds.items()
                    values = {key: _any_value(kind, owner, random) for key, kind in kinds}
                    owner.change(**{name: values})
    return True


def _any_value(kind: Data[Any], owner: Controls, random: Random) -> object:
    if isinstance(kind, Boolean):
        return random.random() < 0.5
    if isinstance(kind, Choice):
        return random.choice(kind.short_forms)
    if isinstance(kind, Code):
        return random.choice(kind.allowed)
    if isinstance(kind, Number | Stepped):
        return kind.parse(random.choice(("MIN", "MAX")), owner)
    return kind.initial(owner)
