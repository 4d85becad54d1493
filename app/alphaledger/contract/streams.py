"""Streams, with their batches, teams and events."""

from datetime import datetime
from typing import Any, Literal

from pydantic import Field

from alphaledger.contract.base import Answer


class Caps(Answer):
    """Null is no cap."""

    max_running: int | None = None
    max_starts_per_day: int | None = None


class Assumption(Answer):
    """Something that must be true of the tests for a claim to hold."""

    code: str = Field(description="A stable name, such as `independent`.")
    text: str


class Claim(Answer):
    """One promise of a stream, and all that it assumes. A stream's first claim is its headline."""

    controls: str = Field(description="The error rate that is at most alpha.")
    assumption: str = Field(description="All of `assumptions`, as one clause.")
    assumptions: list[Assumption] = []
    bound: float | None = Field(None, description="What the rate is at most. Null with no stream.")
    meaning: str | None = Field(None, description="The error rate, defined in words.")
    plain: str | None = Field(None, description="The promise in one everyday sentence.")
    data_dependent_ends: bool | None = Field(None, description="Whether tests may stop early.")
    published: bool | None = Field(None, description="Whether a paper proves it for this rule.")
    ours: str | None = Field(None, description="The parts that rest on this project's argument.")
    smoothing: float | None = Field(None, description="Added to the discoveries in the rate.")
    tolerance: float | None = Field(None, description="The proportion that the FDX is about.")
    from_discovery: int | None = Field(None, description="The FDX holds from this discovery on.")
    decay: float | None = Field(None, description="How fast the rate forgets old tests.")


class Counts(Answer):
    """How many of a stream's tests are in each state."""

    started: int
    running: int
    finished: int
    abandoned: int
    discoveries: int
    abstained: int = Field(0, description="Present once the stream has abstained.")
    wins: int = Field(0, description="Discoveries for the better. Present once there is one.")
    losses: int = Field(0, description="Discoveries for the worse. Present once there is one.")
    undecided: int = Field(0, description="Finished, awaiting their batch. Present if any are.")
    corrected: int = Field(0, description="Tests with a correction. Present once there is one.")


class StreamInfo(Answer):
    """A stream. Every setting of its procedure is a member too, with defaults resolved."""

    name: str
    description: str | None
    procedure: str
    alpha: float
    max_level: float = Field(description="1 for a procedure that takes no such setting.")
    deadline_seconds: int | None
    guarantee: str
    claims: list[Claim]
    counts: Counts
    overdue: int = Field(description="Running tests that are past their deadline.")
    wealth: float
    fdp_estimate: float
    next_alpha_t: float | None = Field(description="The level of a start with no optional fields.")
    next_refusal: str | None = Field(description="Why such a start would be refused.")
    created_at: datetime
    archived_at: datetime | None
    ledger_seq: int = Field(description="The number of events in the stream's ledger.")
    ledger_hash: str = Field(description="The hash of the latest event.")
    lag_seconds: int | None = Field(None, description="Each lag covers the starts in this time.")
    default_caps: Caps = Field(Caps(), description="For teams with none of their own.")
    overpaid_corrections: int = Field(
        0, description="Tests that earned the budget more than their corrected result would have."
    )
    overpaid_amount: float | None = Field(
        None, description="The false discoveries that those add to the mFDR's bound, if proved."
    )
    wins_only: bool = Field(False, description="Whether it tests only that a change is better.")
    wording: str = Field("product", description="The words of its pages: product or neutral.")


class BatchInfo(Answer):
    """A batch or a dataset: tests that share data."""

    batch: str
    team: str | None
    status: Literal["open", "closed"]
    size: int
    first_index: int
    opened_at: datetime
    dataset: str | None = Field(None, description="Its name, if the batch is a dataset.")


class TeamInfo(Answer):
    """A team's tests and caps in one stream."""

    team: str | None
    started: int
    running: int
    discoveries: int
    stakes: float = Field(description="Its tests' stakes, less those refunded or due a refund.")
    starts_today: int
    max_running: int | None
    max_starts_per_day: int | None
    weight_today: float = Field(0, description="Today's starts, each as its weight or 1 if more.")
    caps_in_force: Caps = Field(Caps(), description="Its own caps, or else the stream's defaults.")
    default: bool = Field(False, description="True if this answers for the default caps.")
    warning: str | None = Field(None, description="Given when the caps may miss their team.")


class Event(Answer):
    """An event as it was hashed. One about a test has its `test_id` and `key` in `data`."""

    seq: int
    type: str
    at: str
    data: dict[str, Any]
    hash: str


class Imported(Answer):
    """The stream as the history leaves it, or would."""

    dry_run: bool
    counts: Counts
    wealth: float
    fdp_estimate: float
    next_alpha_t: float | None
    notes: list[str] = Field(description="What was assumed or ignored in reading the file.")
    warnings: list[str] = Field([], description="What could void the guarantee. Also in `notes`.")
    columns: dict[str, str] = Field({}, description="The file's column for each of ours.")
