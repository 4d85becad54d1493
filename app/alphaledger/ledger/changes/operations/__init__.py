"""The changes that a caller can ask of a stream, with their permissions, retries and caps."""

from alphaledger.ledger.changes.operations.administering import (
    AbandonOverdue,
    Archive,
    CapByDefault,
    CapTeam,
    CloseBatch,
    CloseDataset,
)
from alphaledger.ledger.changes.operations.calls import Bulk, Call
from alphaledger.ledger.changes.operations.ending import ChangeTest, Ended
from alphaledger.ledger.changes.operations.experimenting import ChangeExperiment, StartExperiment
from alphaledger.ledger.changes.operations.launching import Launch
from alphaledger.ledger.changes.operations.starting import Start, Started

__all__ = [
    "AbandonOverdue",
    "Archive",
    "Bulk",
    "Call",
    "CapByDefault",
    "CapTeam",
    "ChangeExperiment",
    "ChangeTest",
    "CloseBatch",
    "CloseDataset",
    "Ended",
    "Launch",
    "Start",
    "StartExperiment",
    "Started",
]
