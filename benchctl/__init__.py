"""Automates a power-semiconductor test bench."""

from pkgutil import extend_path

# An editable install keeps drivers/, sequences/ and the rest outside this folder.
__path__ = extend_path(__path__, __name__)
