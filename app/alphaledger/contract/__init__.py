"""The service's answers. The OpenAPI schema is made from these, and the client parses into them."""

from alphaledger.contract.base import PROBLEM_TYPE, Answer, Page, Problem
from alphaledger.contract.service import Health, NewToken, OptionInfo, ProcedureInfo, TokenInfo
from alphaledger.contract.streams import (
    BatchInfo,
    Caps,
    Claim,
    Counts,
    Event,
    Imported,
    StreamInfo,
    TeamInfo,
)
from alphaledger.contract.tests import (
    ArmInfo,
    Conflict,
    ConflictCounts,
    ConflictPage,
    Correction,
    LookInfo,
    Outcome,
    Status,
    TestInfo,
    Tests,
    Verdict,
)

__all__ = [
    "PROBLEM_TYPE",
    "Answer",
    "ArmInfo",
    "BatchInfo",
    "Caps",
    "Claim",
    "Conflict",
    "ConflictCounts",
    "ConflictPage",
    "Correction",
    "Counts",
    "Event",
    "Health",
    "Imported",
    "LookInfo",
    "NewToken",
    "OptionInfo",
    "Outcome",
    "Page",
    "Problem",
    "ProcedureInfo",
    "Status",
    "StreamInfo",
    "TeamInfo",
    "TestInfo",
    "Tests",
    "TokenInfo",
    "Verdict",
]
