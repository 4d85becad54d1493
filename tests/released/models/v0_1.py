"""The models that the client of release fc131a1 parses answers into. Never edit them."""

from datetime import datetime
from typing import Any, Generic, Literal, TypeVar

from pydantic import BaseModel, ConfigDict, Field

T = TypeVar("T")

PROBLEM_TYPE = "urn:alphaledger:problem:"
Status = Literal["running", "finished", "abandoned", "abstained"]


class Answer(BaseModel):
    """Members that a later release adds are kept, not refused."""

    model_config = ConfigDict(extra="allow", frozen=True)


class Problem(Answer):
    """An RFC 9457 problem."""

    type: str = Field(description=f"{PROBLEM_TYPE} and a stable code.")
    title: str
    status: int
    detail: str = Field(description="The cause and the remedy.")
    field: str | None = Field(None, description="The input at fault, where there is one.")


class Page(Answer, Generic[T]):
    items: list[T]
    next_cursor: str | None = Field(description="Pass as `cursor` for more. Null at the end.")


class Claim(Answer):
    controls: str = Field(description="The error rate that is at most alpha.")
    assumption: str


class Counts(Answer):
    started: int
    running: int
    finished: int
    abandoned: int
    discoveries: int
    abstained: int = Field(0, description="Present once the stream has abstained.")


class StreamInfo(Answer):
    """A stream. Every setting of its procedure is a member too, with defaults resolved."""

    name: str
    description: str | None
    procedure: str
    alpha: float
    max_level: float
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


class ConflictCounts(Answer):
    """A test counts once in `total`, and under each cause that holds for it."""

    total: int
    running: int
    lag: int
    batch: int


class TestInfo(Answer):
    """A test. Its procedure's own fields, such as `prior_weight_used`, are members too."""

    __test__ = False  # For pytest.

    id: str
    stream: str
    index: int
    alpha_t: float = Field(description="The level. The test is a discovery if p is at most this.")
    status: Status
    p_value: float | None
    e_value: float | None
    rejected: bool | None = Field(description="Whether it is a discovery. Null unless finished.")
    key: str | None
    name: str | None
    team: str | None
    lag: int
    batch: str | None
    metadata: dict[str, Any] | None
    stake: float
    conflicts: ConflictCounts
    started_at: datetime
    finished_at: datetime | None
    deadline: datetime | None
    overdue: bool
    reason: str | None
    receipt: str = Field(description="The hash of this call's event; on a read, of the latest.")
    start_receipt: str


class Tests(Answer):
    __test__ = False  # For pytest.

    items: list[TestInfo]


class Conflict(TestInfo):
    reasons: list[Literal["running", "lag", "batch"]]


class ConflictPage(Page[Conflict]):
    counts: ConflictCounts


class BatchInfo(Answer):
    batch: str
    team: str | None
    status: Literal["open", "closed"]
    size: int
    first_index: int
    opened_at: datetime


class TeamInfo(Answer):
    team: str | None
    started: int
    running: int
    discoveries: int
    stakes: float = Field(description="Its tests' stakes, less those refunded or due a refund.")
    starts_today: int
    max_running: int | None
    max_starts_per_day: int | None


class Event(Answer):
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


class OptionInfo(Answer):
    name: str
    meaning: str
    allowed: str
    default: Any


class ProcedureInfo(Answer):
    name: str
    summary: str
    source: str
    guarantee: str
    claims: list[Claim]
    one_at_a_time: bool
    evidence: str = Field(description="What a finish takes: `p_value` or `e_value`.")
    settings: list[OptionInfo]
    start_fields: list[OptionInfo]
    defaults: dict[str, Any] = Field(description="The settings of a stream that gives none.")


class TokenInfo(Answer):
    id: str
    name: str | None
    role: Literal["reader", "writer", "admin"]
    team: str | None
    streams: list[str] | None
    status: Literal["active", "expired", "revoked"]
    created_at: datetime
    expires_at: datetime | None
    revoked_at: datetime | None


class NewToken(TokenInfo):
    token: str = Field(description="The secret. It is shown this once.")


class Health(Answer):
    status: Literal["ok"]
    version: str
