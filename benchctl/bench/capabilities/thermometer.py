"""Thermometers."""

from abc import ABC, abstractmethod


class Thermometer(ABC):
    @abstractmethod
    def use_pt100(self) -> None: ...

    @abstractmethod
    def temperature(self) -> float:
        """Kelvin, or NaN on an overload."""
