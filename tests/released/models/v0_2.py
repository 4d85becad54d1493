"""The models that the client of release 45bbc18 parses answers into, less their descriptions.

Never edit them.
"""

from dataclasses import dataclass
from datetime import datetime
from typing import Any, Generic, Literal, TypeVar

from pydantic import BaseModel, ConfigDict

T = TypeVar("T")
PROBLEM_TYPE = "urn:alphaledger:problem:"


class Answer(BaseModel):
    model_config = ConfigDict(extra="allow", frozen=True)


class Problem(Answer):
    type: str
    title: str
    status: int
    detail: str
    field: str | None = None


class Page(Answer, Generic[T]):
    items: list[T]
    next_cursor: str | None


class Caps(Answer):
    max_running: int | None = None
    max_starts_per_day: int | None = None


class Assumption(Answer):
    code: str
    text: str


class Claim(Answer):
    controls: str
    assumption: str
    assumptions: list[Assumption] = []
    bound: float | None = None
    meaning: str | None = None
    plain: str | None = None
    data_dependent_ends: bool | None = None
    published: bool | None = None
    ours: str | None = None
    smoothing: float | None = None
    tolerance: float | None = None
    from_discovery: int | None = None
    decay: float | None = None


class Counts(Answer):
    started: int
    running: int
    finished: int
    abandoned: int
    discoveries: int
    abstained: int = 0
    wins: int = 0
    losses: int = 0
    undecided: int = 0
    corrected: int = 0


class StreamInfo(Answer):
    name: str
    description: str | None
    procedure: str
    alpha: float
    max_level: float
    deadline_seconds: int | None
    guarantee: str
    claims: list[Claim]
    counts: Counts
    overdue: int
    wealth: float
    fdp_estimate: float
    next_alpha_t: float | None
    next_refusal: str | None
    created_at: datetime
    archived_at: datetime | None
    ledger_seq: int
    ledger_hash: str
    lag_seconds: int | None = None
    default_caps: Caps = Caps()
    overpaid_corrections: int = 0


class BatchInfo(Answer):
    batch: str
    team: str | None
    status: Literal["open", "closed"]
    size: int
    first_index: int
    opened_at: datetime
    dataset: str | None = None


class TeamInfo(Answer):
    team: str | None
    started: int
    running: int
    discoveries: int
    stakes: float
    starts_today: int
    max_running: int | None
    max_starts_per_day: int | None
    weight_today: float = 0
    caps_in_force: Caps = Caps()
    default: bool = False
    warning: str | None = None


class Event(Answer):
    seq: int
    type: str
    at: str
    data: dict[str, Any]
    hash: str


class Imported(Answer):
    dry_run: bool
    counts: Counts
    wealth: float
    fdp_estimate: float
    next_alpha_t: float | None
    notes: list[str]
    warnings: list[str] = []
    columns: dict[str, str] = {}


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
    evidence: str
    settings: list[OptionInfo]
    start_fields: list[OptionInfo]
    defaults: dict[str, Any]
    recommended: bool = False
    recommended_for: str | None = None
    references: list[str] = []
    decides_later: bool = False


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
    all_teams: bool = False


class NewToken(TokenInfo):
    token: str


class Health(Answer):
    status: Literal["ok"]
    version: str


Status = Literal["running", "finished", "abandoned", "abstained"]
Verdict = Literal["win", "loss", "discovery", "inconclusive"]
Interval = list[float | None]


class ArmInfo(Answer):
    n: int
    successes: int | None = None
    mean: float | None = None
    variance: float | None = None


class Outcome(Answer):
    status: Status
    p_value: float | None = None
    e_value: float | None = None
    rejected: bool | None = None
    verdict: Verdict | None = None
    estimate: float | None = None
    standard_error: float | None = None
    interval: Interval | None = None
    n: int | None = None
    control: ArmInfo | None = None
    treatment: ArmInfo | None = None
    reason: str | None = None


class Correction(Outcome):
    reason: str
    withdraw: bool
    previous: Outcome
    exact: bool
    overpaid: bool
    at: datetime
    by: str | None
    tests_started: int
    seq: int
    receipt: str


class LookInfo(Answer):
    look: int
    n: int
    estimate: float
    standard_error: float | None
    control: ArmInfo | None
    treatment: ArmInfo | None
    interval: Interval | None
    z: float
    boundary: float | None
    sequential_p_value: float
    e_value: float | None
    final: bool
    at: datetime
    by: str | None
    receipt: str


class ConflictCounts(Answer):
    total: int
    running: int
    lag: int
    batch: int


class TestInfo(Answer):
    __test__ = False
    id: str
    stream: str
    index: int
    alpha_t: float
    status: Status
    p_value: float | None
    e_value: float | None
    rejected: bool | None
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
    receipt: str
    start_receipt: str
    experiment: str | None = None
    variant: str | None = None
    metric: str | None = None
    dataset: str | None = None
    alternative: Literal["two-sided", "greater", "less"] = "two-sided"
    better: Literal["higher", "lower"] = "higher"
    planned_n: int | None = None
    verdict: Verdict | None = None
    estimate: float | None = None
    standard_error: float | None = None
    interval: Interval | None = None
    n: int | None = None
    control: ArmInfo | None = None
    treatment: ArmInfo | None = None
    looks: int = 0
    sequential_p_value: float | None = None
    corrections: list[Correction] = []
    decision_level: float | None = None
    final: bool | None = None


class Tests(Answer):
    __test__ = False
    items: list[TestInfo]


class Conflict(TestInfo):
    reasons: list[Literal["running", "lag", "batch"]]


class ConflictPage(Page[Conflict]):
    counts: ConflictCounts


class ReportCounts(Answer):
    tests: int
    started: int
    running: int
    finished: int
    abandoned: int
    abstained: int
    discoveries: int
    wins: int
    losses: int
    undirected: int
    inconclusive: int
    undecided: int
    corrected: int


class TeamCounts(ReportCounts):
    team: str | None


class Uncorrected(Answer):
    level: float
    added: int
    added_wins: int
    added_losses: int
    lost: int
    summary: str


class SampleSize(Answer):
    mean_ratio: float | None
    median_level: float | None
    tests: int
    sampled: bool
    summary: str


class ReportedCorrection(Answer):
    test_id: str
    index: int
    name: str
    team: str | None
    at: datetime
    reason: str
    withdrawn: bool
    p_value_before: float | None
    p_value: float | None
    e_value_before: float | None
    e_value: float | None
    verdict_before: Verdict | None
    verdict: Verdict | None
    overpaid: bool


class Report(Answer):
    stream: str
    description: str | None
    procedure: str
    alpha: float
    since: str | None
    until: str | None
    team: str | None
    generated_at: datetime
    counts: ReportCounts
    teams: list[TeamCounts]
    uncorrected: Uncorrected
    sample_size: SampleSize
    corrections: list[ReportedCorrection]
    overpaid_corrections: int
    guarantee: str
    scope: str
    methods: str
    citations: list[str]
    version: str
    ledger_seq: int
    ledger_hash: str


DeliveryStatus = Literal["pending", "delivered", "failed"]


class WebhookInfo(Answer):
    id: str
    stream: str
    url: str
    events: list[str]
    description: str | None
    status: Literal["active", "failing", "disabled"]
    created_at: datetime
    disabled_at: datetime | None
    disabled_reason: str | None
    failing_since: datetime | None
    last_error: str | None
    pending: int
    failed: int
    behind: int


class NewWebhook(WebhookInfo):
    secret: str


class Delivery(Answer):
    id: str
    type: str
    test_id: str | None
    text: str
    status: DeliveryStatus
    attempts: int
    created_at: datetime
    last_attempt_at: datetime | None
    next_attempt_at: datetime | None
    response_status: int | None
    error: str | None


class Redelivered(Answer):
    queued: int


@dataclass(frozen=True)
class Plan:
    alpha_t: float
    critical_z: float
    n_per_arm: int | None = None
    n_per_arm_at_0_05: int | None = None
    detectable_effect: float | None = None
    achieved_power: float | None = None
    effect: float | None = None
    n_control: int | None = None
    n_treatment: int | None = None
    n_total: int | None = None
    days: int | None = None
    n_per_arm_rise: int | None = None
    n_per_arm_fall: int | None = None
    detectable_rise: float | None = None
    detectable_fall: float | None = None
    detectable_lift: float | None = None
    planned_n: int | None = None
    planned_days: int | None = None
    expected_stop_n: int | None = None
    expected_stop_days: int | None = None
    recent_tests: int | None = None
    recent_lowest_alpha_t: float | None = None
    recent_highest_alpha_t: float | None = None
    recent_most_n_per_arm: int | None = None
    recent_least_n_per_arm: int | None = None
    recent_most_days: int | None = None
    recent_least_days: int | None = None
