"""An instrument's random numbers, with a state that is small enough for every checkpoint."""

from collections.abc import Mapping
from random import Random
from typing import Any

import numpy as np

_WORD = 32  # bits; a float takes two
_WORDS_AT_ONCE = 1 << 20


class Noise(Random):
    """Counts the words that it draws, since the generator's own state has 625 of them."""

    def __init__(self, key: str) -> None:
        super().__init__(key)
        self._key = key
        self._drawn = 0
        self._for_arrays: list[np.random.Generator] = []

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

    def state(self) -> dict[str, Any]:
        return {
            "key": self._key,
            "drawn": self._drawn,
            "spare": vars(self)["gauss_next"],  # Gaussian values are made in pairs
            "arrays": [stream.bit_generator.state for stream in self._for_arrays],
        }

    def restore(self, state: Mapping[str, Any]) -> None:
        self._key, self._drawn = state["key"], 0
        self.seed(self._key)
        while left := state["drawn"] - self._drawn:
            self.getrandbits(_WORD * min(left, _WORDS_AT_ONCE))
        self.setstate((*self.getstate()[:2], state["spare"]))
        for stream, own in zip(self._for_arrays, state["arrays"], strict=True):
            stream.bit_generator.state = own
