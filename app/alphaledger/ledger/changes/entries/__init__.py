"""Entries: each adds one event to a `Book`, and changes the rows that follow from it.

The core checks an entry before anything else moves, so a refused one leaves no trace. Who may make
an entry, and what counts as a retry, is decided in `operations`.
"""

from alphaledger.ledger.changes.entries.batches import close_batch, close_dataset
from alphaledger.ledger.changes.entries.book import OUTCOME, Book, find_batch
from alphaledger.ledger.changes.entries.caps import archive, cap, cap_by_default
from alphaledger.ledger.changes.entries.corrections import correct
from alphaledger.ledger.changes.entries.histories import enter_step
from alphaledger.ledger.changes.entries.looks import conclude, look
from alphaledger.ledger.changes.entries.outcomes import end, preview
from alphaledger.ledger.changes.entries.starts import start

__all__ = [
    "OUTCOME",
    "Book",
    "archive",
    "cap",
    "cap_by_default",
    "close_batch",
    "close_dataset",
    "conclude",
    "correct",
    "end",
    "enter_step",
    "find_batch",
    "look",
    "preview",
    "start",
]
