"""Request bodies."""

from alphaledger.service.bodies.base import Body
from alphaledger.service.bodies.results import (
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
from alphaledger.service.bodies.starts import BulkStart, NewTest, Start
from alphaledger.service.bodies.streams import Caps, CloseBatch, NewStream
from alphaledger.service.bodies.tokens import TokenExpiry, TokenRequest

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
