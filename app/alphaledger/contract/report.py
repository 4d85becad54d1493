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


class Report(Answer):
    """A test belongs to the period in which it started."""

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
    corrections: list[ReportedCorrection] = Field(description="Of the last 200 corrected tests.")
    overpaid_corrections: int = Field(description="In the whole stream.")
    guarantee: str
    scope: str = Field(description="What the guarantee covers, which is not this slice.")
    methods: str = Field(description="A paragraph for a paper.")
    citations: list[str]
    version: str
    ledger_seq: int
    ledger_hash: str
