"""A report on a period of a stream, or on one team's part in it."""

from datetime import datetime

from pydantic import Field

from alphaledger.contract.base import Answer
from alphaledger.contract.tests import Verdict


class ReportCounts(Answer):
    """Each test counts as it stands now, with its corrections."""

    tests: int = Field(description="Those started.")
    started: int = Field(description="The same, by the name that a stream's counts use.")
    running: int
    finished: int
    abandoned: int
    abstained: int
    discoveries: int
    wins: int
    losses: int
    undirected: int = Field(description="Discoveries whose direction is not known.")
    inconclusive: int
    undecided: int = Field(description="Finished, in a batch that is not yet decided.")
    corrected: int
    alarms: int = Field(0, description="Tests that look harmful, in a stream for wins only.")


class TeamCounts(ReportCounts):
    team: str | None


class Uncorrected(Answer):
    """What judging each test by itself would have changed."""

    level: float
    added: int = Field(description="Inconclusive tests that would have passed.")
    added_wins: int
    added_losses: int
    lost: int = Field(description="Discoveries that would not have passed.")
    summary: str


class SampleSize(Answer):
    """What the levels cost, for a fixed-size z-test with 80% power."""

    mean_ratio: float | None = Field(description="The size needed, over the size needed at 0.05.")
    median_level: float | None
    tests: int = Field(description="How many levels the figures rest on.")
    sampled: bool = Field(description="Whether those are an even sample of a longer list.")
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


class ReportedTest(Answer):
    test_id: str
    index: int
    name: str
    team: str | None
    estimate: float | None
    lift: float | None = Field(description="The estimate over the control's value, where known.")
    p_value: float | None
    e_value: float | None
    alpha_t: float
    verdict: Verdict | None


class Gain(Answer):
    """A sum over wins. A gain is positive, whichever way is better."""

    claimed: float = Field(description="Their estimates, summed.")
    expected: float = Field(description="The same, with luck allowed for.")
    low: float = Field(description="The lower end of a 95% range for the true sum.")
    high: float


class MetricWorth(Gain):
    """One metric's wins, in their estimates' units. An experiment counts its best variant only."""

    metric: str | None
    wins: int
    lift: Gain | None = Field(description="The same as relative lifts, if every win has one.")


class Worth(Answer):
    """What the wins are likely worth. It is an estimate, with no guarantee."""

    available: bool = Field(description="False if there are too few tests. `summary` says so.")
    fitted_on: int = Field(description="How many of the stream's tests the estimate learned from.")
    metrics: list[MetricWorth] = []
    uncorrected: list[MetricWorth] = Field(
        default=[], description="The extra wins of judging at 0.05."
    )
    extra_tests: list[ReportedTest] = Field(
        default=[], description="The latest 200 of those extra wins."
    )
    wins_at_0_05: int | None = Field(
        default=None, description="All wins at 0.05, counting every variant."
    )
    false_at_0_05: float | None = Field(
        default=None, description="A cautious count of the false ones."
    )
    latest_tests: int | None = Field(
        default=None, description="Set if only so many tests are covered."
    )
    summary: str
    uncorrected_summary: str | None = None


class Shipped(Answer):
    """The ended tests whose metadata has `shipped: true`, among the report's latest 5,000."""

    tests: int
    wins: int
    unproven: list[ReportedTest] = Field(description="The latest 200 that are not wins.")
    summary: str


class Report(Answer):
    """A test belongs to the period in which it started."""

    stream: str
    description: str | None
    procedure: str
    alpha: float
    wins_only: bool = False
    wording: str = "product"
    since: str | None
    until: str | None
    team: str | None
    generated_at: datetime
    counts: ReportCounts
    teams: list[TeamCounts]
    worth: Worth | None = None
    shipped: Shipped | None = Field(None, description="Null if no test is marked as shipped.")
    uncorrected: Uncorrected
    sample_size: SampleSize
    corrections: list[ReportedCorrection] = Field(description="Of the last 200 corrected tests.")
    overpaid_corrections: int = Field(description="In the whole stream.")
    promise: str | None = Field(None, description="The guarantee in one plain sentence.")
    caveats: list[str] = Field(
        [], description="What weakens it for good. `guarantee` has them too."
    )
    guarantee: str
    scope: str = Field(description="What the guarantee covers, which is not this slice.")
    methods: str = Field(description="A paragraph for a paper.")
    citations: list[str]
    version: str
    ledger_seq: int
    ledger_hash: str
