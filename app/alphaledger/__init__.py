"""A ledger of statistical tests that share one false-discovery budget."""

from importlib import import_module
from typing import TYPE_CHECKING

from alphaledger.core.errors import AlphaledgerError, InvalidInput, Refused
from alphaledger.core.stream import StartedTest, Stream

__version__ = "0.3.0"

__all__ = [
    "AlphaledgerError",
    "AsyncClient",
    "Client",
    "HistoryWarning",
    "InvalidInput",
    "Refused",
    "StartedTest",
    "Stream",
    "replay",
]

if TYPE_CHECKING:
    from alphaledger.client import AsyncClient, Client
    from alphaledger.history.frames import HistoryWarning, replay
else:

    def __getattr__(name):
        """Load these on first use, so that users of the core do not wait for their libraries."""
        if name in ("AsyncClient", "Client"):
            return getattr(import_module("alphaledger.client"), name)
        if name in ("HistoryWarning", "replay"):
            return getattr(import_module("alphaledger.history.frames"), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
