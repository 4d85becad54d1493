"""What is holding a stream back, and what to do about it."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple
from urllib.parse import urlencode

from sqlalchemy import Connection

from alphaledger.core.errors import InvalidInput
from alphaledger.core.options import P_VALUE
from alphaledger.core.planning.sizing import Plan, Question, plan
from alphaledger.dashboard.wording import age
from alphaledger.ledger.access.rights import Caller
from alphaledger.ledger.reads import chart_series, queries
from alphaledger.ledger.reads.chart_series import BatchProgress
from alphaledger.ledger.reads.queries import Standing, TestFilter
from alphaledger.ledger.storage import clock
from alphaledger.ledger.storage.records import BatchRecord, DatasetRecord
from alphaledger.wording.figures import figure
from alphaledger.wording.guarantees import overpaid_amount
from alphaledger.wording.plurals import count

# What a level is shown to cost: a rate that rises from 10% to 11%, with 80% power.
_REFERENCE_TEST = Question(baseline=0.10, effect=0.01)
_IDLE_SECONDS = 24 * 3600
_DRY_SPELL = 20
BATCHES, _BATCH_WARNINGS = 20, 3


class Advice(NamedTuple):
    """`actions` are the text and address of links."""

    tag: str
    title: str
    text: str
    actions: Sequence[tuple[str, str]] = ()


def plan_for_reference_test(stream: Standing, level: float | None) -> Plan | None:
    if level is None or stream.record.procedure.evidence is not P_VALUE:
        return None
    try:
        return plan(level, replace(_REFERENCE_TEST, sides=1 if stream.record.wins_only else 2))
    except InvalidInput:  # A level of 0, or one above the power.
        return None


def open_batches(connection: Connection, stream: Standing) -> list[BatchProgress]:
    """The oldest open batches and datasets."""
    found: list[BatchRecord | DatasetRecord] = [
        *queries.open_batches(connection, stream, limit=BATCHES),
        *queries.list_datasets(connection, stream, "open", limit=BATCHES),
    ]
    found.sort(key=lambda batch: batch.first_number)
    return [chart_series.batch_progress(connection, stream, batch) for batch in found[:BATCHES]]


def advice_for(connection: Connection, caller: Caller, stream: Standing) -> list[Advice]:
    found = [*_overpaid(stream), *_overdue(caller, stream)]
    if not stream.head.archived_at:  # The rest are about levels to come.
        found += list(_left_open(connection, caller, stream))[:_BATCH_WARNINGS]
        found += [*_fading(connection, stream), *_horizon(connection, stream)]
    return found


def _overpaid(stream: Standing) -> Iterator[Advice]:
    """Where the guarantee can state what they cost, it does so, and there is nothing to do."""
    overpaid = stream.head.overpaid_corrections
    if overpaid and overpaid_amount(stream.record.settings, stream.head) is None:
        yield Advice(
            "overpaid",
            f"{count(overpaid, 'correction')} came too late for the budget",
            "The budget keeps a reward or a refund that the right result does not earn, so later "
            "levels may be too high.",
            [("Show corrected tests", f"/ui/streams/{stream.record.name}?show=corrected#tests")],
        )


def _overdue(caller: Caller, stream: Standing) -> Iterator[Advice]:
    if not stream.overdue:
        return
    page = f"/ui/streams/{stream.record.name}"
    actions = [("Show overdue tests", f"{page}?show=overdue#tests")]
    if caller.has("admin"):
        actions.append(("Abandon them", f"{page}/abandon-overdue"))
    yield Advice(
        f"{stream.overdue:,} overdue",
        f"{count(stream.overdue, 'test is', 'tests are')} overdue",
        "A running test ties up budget. Finish it, or abandon it if it has no result.",
        actions,
    )


def _left_open(connection: Connection, caller: Caller, stream: Standing) -> Iterator[Advice]:
    for progress in open_batches(connection, stream):
        batch, running, discoveries, ended_at, _ = progress
        if running or ended_at is None or not progress.all_counted:
            continue
        awaited = discoveries or stream.record.procedure.needs_batch
        if not awaited and clock.seconds_between(ended_at, clock.now()) < _IDLE_SECONDS:
            continue
        held = f", with {count(discoveries, 'discovery', 'discoveries')}" if discoveries else ""
        if isinstance(batch, DatasetRecord):
            kind, query, may = "dataset", {"dataset": batch.label}, caller.has("admin")
        else:
            kind, may = "batch", caller.owns(batch.team)
            query = {"batch": batch.label, "team": batch.team}
        address = f"/ui/streams/{stream.record.name}/close-{kind}?{urlencode(query)}"
        yield Advice(
            f"{kind} left open",
            f"{kind.capitalize()} “{batch.label}” was left open",
            f"Its last test ended {age(ended_at)} ago{held}. No result in it counts toward a new "
            "level until it closes. If it needs no more tests, close it.",
            [(f"Close the {kind}", address)] if may else [],
        )


def _fading(connection: Connection, stream: Standing) -> Iterator[Advice]:
    """Levels are fading when a dry spell has left them both tiny and far below the first."""
    head, level = stream.head, stream.head.next_alpha_t
    if level is None or not head.started or level > stream.record.settings["alpha"] / 1000:
        return
    [first] = queries.tests_numbered(connection, stream, [1])
    latest = queries.list_tests(
        connection, stream, TestFilter(rejected=True), limit=1, newest_first=True
    )
    dry = head.started - (latest[0].number if latest else 0)
    if level and (dry < _DRY_SPELL or level > first.alpha_t / 10):
        return
    fall = f"the next level is {figure(level)}, down from {figure(first.alpha_t)} at the start"
    finish = "Finish the tests that are running. " if head.running else ""
    remedy = (
        f"{finish}Put the likeliest effects first, and give them large samples. A new stream would "
        "have a fresh budget, but no guarantee covers the two together."
    )
    yield Advice(
        "levels fading",
        "Levels are fading toward alpha-death, where no test can succeed"
        if level
        else "The next level is 0",
        f"After {count(dry, 'test')} with no discovery, {fall}. {remedy}",
        [("Plan a sample size", f"/ui/streams/{stream.record.name}/plan")] if level else [],
    )


def _horizon(connection: Connection, stream: Standing) -> Iterator[Advice]:
    settings, started = stream.record.settings, stream.head.started
    horizon = settings.get("gamma", {}).get("horizon")
    if horizon is None or not started:
        return
    near = max(horizon / 10, 1)
    if started * settings.get("max_weight", 1) < horizon - near:
        return
    used, unit = float(started), ("test", "tests")
    if stream.record.procedure.needs_batch:
        used, unit = chart_series.batches_opened(connection, stream), ("batch", "batches")
    elif "max_weight" in settings:
        used = chart_series.weight_started(connection, stream)
    left = max(round(horizon - used, 2), 0)
    if left <= near:
        weighed = " of weight 1" if "max_weight" in settings else ""
        yield Advice(
            f"{figure(left)} {unit[left != 1]} left",
            "The horizon is nearly used" if left else "The horizon is used up",
            f"The budget covers {count(horizon, *unit)}{weighed}, and {figure(left)} "
            f"{'is' if left == 1 else 'are'} left. "
            + ("Keep them for what matters most. " if left else "")
            + "Tests beyond the horizon need a new stream, which has a guarantee of its own.",
        )
