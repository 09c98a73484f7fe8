"""The errors that the package raises, and the import of optional dependencies."""

import importlib
from collections.abc import Mapping
from types import ModuleType


class ManiacError(Exception):
    """The base of every error that this package raises."""


class InputError(ManiacError, ValueError):
    """An argument or a file is invalid, or past a stated limit. Commands exit with 2."""


class DecodeError(ManiacError):
    """The packets do not determine the messages, so none is returned. Commands exit with 1.

    `needed` maps a source's index to the least number of further packets that it needs. It is
    empty where the cause is too many lies and not too few packets.
    """

    def __init__(self, message: str, needed: Mapping[int, int] | None = None) -> None:
        super().__init__(message)
        self.needed = dict(needed or {})


def import_extra(module: str, *, extra: str, purpose: str) -> ModuleType:
    """Import an optional dependency, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise InputError(
            f"{purpose} needs {module.partition('.')[0]}, which is not installed. Install it with: "
            f"pip install 'maniac-codes[{extra}]' (in a checkout: pip install '.[{extra}]')"
        ) from error
