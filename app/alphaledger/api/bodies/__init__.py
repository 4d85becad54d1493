"""Request bodies."""

from alphaledger.api.bodies.base import Body
from alphaledger.api.bodies.results import (
    Abandon,
    BulkCorrect,
    BulkFinish,
    BulkLooks,
    Correct,
    CorrectById,
    Finish,
    FinishById,
    Look,
    LookById,
)
from alphaledger.api.bodies.starts import BulkStart, NewTest, Start
from alphaledger.api.bodies.streams import Caps, CloseBatch, NewStream
from alphaledger.api.bodies.tokens import TokenExpiry, TokenRequest

__all__ = [
    "Abandon",
    "Body",
    "BulkCorrect",
    "BulkFinish",
    "BulkLooks",
    "BulkStart",
    "Caps",
    "CloseBatch",
    "Correct",
    "CorrectById",
    "Finish",
    "FinishById",
    "Look",
    "LookById",
    "NewStream",
    "NewTest",
    "Start",
    "TokenExpiry",
    "TokenRequest",
]
