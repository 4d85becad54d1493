"""A ledger of statistical tests that share one false-discovery budget."""

from alphaledger.core.errors import AlphaledgerError, InvalidInput, Refused
from alphaledger.core.stream import StartedTest, Stream

__version__ = "0.1.0"

__all__ = ["AlphaledgerError", "InvalidInput", "Refused", "StartedTest", "Stream"]
