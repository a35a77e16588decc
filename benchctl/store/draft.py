"""A file for HDF5 to write through. HDF5 crashes the whole process after a write fails."""

from collections.abc import Callable
from io import FileIO
from typing import Any


class Draft(FileIO):
    """Tells HDF5 that every write succeeded, and keeps the failure for ``check``."""

    _error: OSError | None = None

    def write(self, data: Any, /) -> int:
        rest = memoryview(data).cast("B")
        size = len(rest)
        while rest and not self._error:
            rest = rest[self._attempt(super().write, rest) :]
        return size

    def truncate(self, size: int | None = None, /) -> int:
        return self._attempt(super().truncate, size)

    def check(self) -> None:
        if self._error:
            raise self._error

    def _attempt(self, operation: Callable[[Any], int], argument: object) -> int:
        try:
            return operation(argument)
        except OSError as error:
            # A copy, since the traceback would keep a view of HDF5's buffer.
            self._error = self._error or OSError(*error.args)
            return 0
