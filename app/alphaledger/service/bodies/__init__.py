"""Request bodies."""

from alphaledger.service.bodies.administering import (
    Caps,
    CloseBatch,
    NewStream,
    TokenExpiry,
    TokenRequest,
)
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
