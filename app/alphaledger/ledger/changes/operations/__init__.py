"""The changes that a caller can ask of a stream, with their permissions, retries and caps."""

from alphaledger.ledger.changes.operations.administering import (
    AbandonOverdue,
    Archive,
    CapByDefault,
    CapTeam,
    CloseBatch,
    CloseDataset,
)
from alphaledger.ledger.changes.operations.calls import Bulk, Operation
from alphaledger.ledger.changes.operations.ending import ChangedTest, ChangeTest
from alphaledger.ledger.changes.operations.experimenting import ChangeExperiment, StartExperiment
from alphaledger.ledger.changes.operations.launching import Launch
from alphaledger.ledger.changes.operations.starting import Started, StartTest

__all__ = [
    "AbandonOverdue",
    "Archive",
    "Bulk",
    "CapByDefault",
    "CapTeam",
    "ChangeExperiment",
    "ChangeTest",
    "ChangedTest",
    "CloseBatch",
    "CloseDataset",
    "Launch",
    "Operation",
    "StartExperiment",
    "StartTest",
    "Started",
]
