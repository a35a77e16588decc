"""An instrument's random numbers, with a state that is small enough for every checkpoint."""

from collections.abc import Mapping
from random import Random
from typing import Any

import numpy as np

from benchctl.models.netlist import Array

_PCG64: dict[str, Any] = {"bit_generator": "PCG64", "has_uint32": 0, "uinteger": 0}
_WORD = 32  # bits; a float takes two
_WORDS_AT_ONCE = 1 << 20


class Noise(Random):
    """Counts the words that it draws, since the generator's own state has 625 of them."""

    gauss_next: float | None

    def __init__(self, key: str) -> None:
        super().__init__(key)
        self._key = key
        self._drawn = 0
        self._for_arrays: list[np.random.Generator] = []
        self._state: dict[str, Any] = {"drawn": None}
        self._scratch: np.random.Generator | None = None

    def random(self) -> float:
        self._drawn += 2
        return Random.random(self)

    def getrandbits(self, k: int, /) -> int:
        self._drawn += -(-k // _WORD)
        return super().getrandbits(k)

    def for_arrays(self) -> np.random.Generator:
        """A lasting stream, which is saved with this one."""
        self._for_arrays.append(np.random.default_rng(self.getrandbits(64)))
        return self._for_arrays[-1]

    def standard_normal(self, count: int) -> Array:
        """From a stream that starts afresh at this one's next bits, and so needs no saving."""
        self._scratch = stream = self._scratch or np.random.Generator(np.random.PCG64(0))
        start = {"state": self.getrandbits(128), "inc": self.getrandbits(128) | 1}
        stream.bit_generator.state = _PCG64 | {"state": start}
        return stream.standard_normal(count)

    def state(self) -> dict[str, Any]:
        """The same object for as long as nothing is drawn, as most instruments stand idle."""
        state, spare = self._state, self.gauss_next  # Gaussian values are made in pairs
        if self._for_arrays or state["drawn"] != self._drawn or state["spare"] != spare:
            arrays = [stream.bit_generator.state for stream in self._for_arrays]
            self._state = {"key": self._key, "drawn": self._drawn, "spare": spare, "arrays": arrays}
        return self._state

    def restore(self, state: Mapping[str, Any]) -> None:
        self._key, self._drawn, self._state = state["key"], 0, {"drawn": None}
        self.seed(self._key)
        while left := state["drawn"] - self._drawn:
            self.getrandbits(_WORD * min(left, _WORDS_AT_ONCE))
        self.setstate((*self.getstate()[:2], state["spare"]))
        for stream, own in zip(self._for_arrays, state["arrays"], strict=True):
            stream.bit_generator.state = own
