"""Relays."""

from abc import ABC, abstractmethod
from collections.abc import Collection


class Switch(ABC):
    @property
    @abstractmethod
    def relays(self) -> Collection[int]: ...

    @abstractmethod
    def close_only(self, relays: Collection[int]) -> None:
        """Open all others first, then close these, and read back."""
