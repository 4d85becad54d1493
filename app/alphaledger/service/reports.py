"""A report on a period and a team, for the API and the dashboard alike."""

import statistics
from collections import Counter, defaultdict
from collections.abc import Sequence
from datetime import date, datetime

from sqlalchemy import Connection

from alphaledger import __version__
from alphaledger.contract import report as shapes
from alphaledger.core.errors import InvalidInput
from alphaledger.core.fields import Design, parse_design
from alphaledger.core.inference.findings import judge, reaches, sides_of, verdict
from alphaledger.core.limits import check_text
from alphaledger.ledger.reads import activity, report_counts
from alphaledger.ledger.reads.queries import Standing
from alphaledger.ledger.reads.report_counts import Category, Slice
from alphaledger.ledger.storage import clock
from alphaledger.ledger.storage.records import TestRecord, parsed
from alphaledger.service import views, worth
from alphaledger.wording import guarantees, methods, plurals
from alphaledger.wording import reports as words
from alphaledger.wording.labels import label

USUAL_LEVEL, POWER = 0.05, 0.8
_LISTED, _VALUED = 200, 5000
_QUANTILE = statistics.NormalDist().inv_cdf
_COUNTED_AS = {
    None: (),
    "win": ("discoveries", "wins"),
    "loss": ("discoveries", "losses"),
    "discovery": ("discoveries", "undirected"),
    "inconclusive": ("inconclusive",),
}
_SCOPE = (
    "The guarantee is for the whole stream, not for a slice of it. The share of false discoveries "
    "{slices} may be higher."
)


def report(
    connection: Connection,
    stream: Standing,
    since: str | None = None,
    until: str | None = None,
    team: str | None = None,
    *,
    cite_ledger: bool = True,
) -> shapes.Report:
    """Empty text is no limit, as a form sends it. `cite_ledger` puts its hash in the methods."""
    record, head = stream.record, stream.head
    wording, wins_only = record.wording or "product", record.wins_only
    wanted = Slice(
        _period_bound(since, "since", "00:00:00.000000"),
        _period_bound(until, "until", "23:59:59.999999"),
        check_text(team, "team") if team else None,
    )
    if wanted.since and wanted.until and wanted.since > wanted.until:
        raise InvalidInput("until is before since. Swap them.", field="until")
    wanted = report_counts.with_number_range(connection, stream, wanted)
    # Teams judge two-sided at 0.05, which is 0.025 for the one-sided p-values of wins only.
    usual = USUAL_LEVEL / 2 if wins_only else USUAL_LEVEL
    kinds = report_counts.count_by_category(connection, stream, wanted, usual)
    stricter = report_counts.judged_more_strictly(connection, stream, wanted, usual)
    latest = report_counts.latest_tests(connection, stream, wanted, _VALUED)
    teams = _by_team(kinds)
    corrected = report_counts.corrected_tests(connection, stream, wanted, _LISTED)
    corrections = [each for test in corrected for each in _corrections(test)]
    return shapes.Report(
        stream=record.name,
        description=record.description,
        procedure=record.procedure.name,
        alpha=record.settings["alpha"],
        wins_only=wins_only,
        wording=wording,
        since=since or None,
        until=until or None,
        team=wanted.team,
        generated_at=datetime.fromisoformat(clock.now()),
        counts=shapes.ReportCounts(**_filled(sum(teams.values(), Counter()))),
        teams=[
            shapes.TeamCounts(team=name or None, **_filled(teams[name]))
            for name in sorted(teams, key=lambda name: (-teams[name]["tests"], name))
        ],
        worth=worth.worth_of(connection, stream, latest, partial=len(latest) < kinds.total()),
        shipped=_shipped(latest),
        uncorrected=_uncorrected(kinds, stricter, wins_only, neutral=wording == "neutral"),
        sample_size=_sample_size(connection, stream, wanted, kinds.total()),
        corrections=sorted(corrections, key=lambda each: each.at, reverse=True),
        overpaid_corrections=head.overpaid_corrections,
        guarantee=views.guarantee(stream),
        promise=promise(stream),
        caveats=guarantees.caveats(record.settings, head),
        scope=_SCOPE.format(
            slices="in one period or in one team"
            if wins_only or wording == "neutral"
            else "in one period, in one team, or among the wins alone"
        ),
        methods=_methods(connection, stream, cite_ledger),
        citations=list(record.procedure.references),
        version=__version__,
        ledger_seq=head.seq,
        ledger_hash=head.hash,
    )


def _period_bound(text: str | None, field: str, time_of_day: str) -> str | None:
    if not text:
        return None
    try:
        return f"{date.fromisoformat(text)}T{time_of_day}Z"
    except ValueError:
        pass
    try:
        return clock.parse(text, field)
    except InvalidInput:
        raise InvalidInput(
            f"{field} must be a date, such as 2030-01-31, or a time with its zone, such as "
            "2030-01-31T09:00:00Z.",
            field=field,
        ) from None


def _by_team(kinds: Counter[Category]) -> dict[str, Counter[str]]:
    teams: dict[str, Counter[str]] = defaultdict(Counter)
    for kind, count in kinds.items():
        names = ["tests", "started", kind.status, *_COUNTED_AS[kind.verdict]]
        names += ["undecided"] * (kind.status == "finished" and kind.verdict is None)
        names += ["alarms"] * bool(kind.alarm)
        teams[kind.team].update(dict.fromkeys(names + ["corrected"] * kind.corrected, count))
    return teams


def _filled(counts: Counter[str]) -> dict[str, int]:
    return {name: counts[name] for name in shapes.ReportCounts.model_fields}


def _shipped(tests: Sequence[TestRecord]) -> shapes.Shipped | None:
    ended = (test for test in tests if test.status != "running")
    shipped = [test for test in ended if (parsed(test.metadata) or {}).get("shipped") is True]
    if not shipped:
        return None
    unproven = [test for test in shipped if test.verdict != "win"]
    return shapes.Shipped(
        tests=len(shipped),
        wins=len(shipped) - len(unproven),
        unproven=[worth.as_reported_test(test) for test in reversed(unproven[-_LISTED:])],
        summary=words.shipped_changes(len(shipped), len(unproven)),
    )


def _passes_ordinary_test(test: TestRecord, wins_only: bool) -> bool:
    """Whether a plain finish with the test's last totals would pass at the usual level."""
    totals = test.totals
    assert totals is not None
    design = parse_design("two-sided" if wins_only else test.alternative, test.better)
    finding = judge(totals, design, None)
    passes = reaches(finding.p_value, None, USUAL_LEVEL)
    return passes and (not wins_only or verdict(True, finding.estimate, design) == "win")


def _uncorrected(
    kinds: Counter[Category], stricter: Sequence[TestRecord], wins_only: bool, neutral: bool
) -> shapes.Uncorrected:
    """`stricter` are tests that `kinds` counts as not passing, though their totals may."""
    added: Counter[str | None] = Counter()
    lost = 0
    for kind, count in kinds.items():
        if kind.passes and kind.verdict == "inconclusive":
            added[verdict(True, kind.sign, parse_design(kind.alternative, kind.better))] += count
        elif not kind.passes and "discoveries" in _COUNTED_AS[kind.verdict]:
            lost += count
    for test in stricter:
        if _passes_ordinary_test(test, wins_only):
            lost -= bool(test.rejected)
            added[verdict(True, test.estimate, test.design)] += not test.rejected
    summary = f"Judging each test by itself at {USUAL_LEVEL} would have added "
    summary += plurals.count(added.total(), "discovery", "discoveries")
    if (added["win"] or added["loss"]) and not neutral:
        wins = plurals.count(added["win"], "win")
        losses = "" if wins_only else f", {plurals.count(added['loss'], 'loss', 'losses')}"
        summary += f" ({wins}{losses})"
    if lost:
        summary += f", and missed {lost:,} that had a higher level"
    return shapes.Uncorrected(
        level=USUAL_LEVEL,
        added=added.total(),
        added_wins=added["win"],
        added_losses=added["loss"],
        lost=lost,
        summary=f"{summary}. It sets no limit on the share of discoveries that are false.",
    )


def _sample_size(
    connection: Connection, stream: Standing, wanted: Slice, count: int
) -> shapes.SampleSize:
    found, sampled = report_counts.levels(connection, stream, wanted, count)
    # Half of the smallest level would be 0, and a level above the power needs no sample.
    found = [(min(level, POWER), side) for level, side in found if level > 1e-300]
    ratio, median = None, statistics.median(level for level, _ in found) if found else None
    if not found:
        summary = "No test here was given a level at its start, so there is no cost to report."
    elif stream.record.procedure.evidence.name != "p_value":
        summary = (
            f"The median level was {median:.2g}. What that costs depends on the e-values used."
        )
    else:
        ratio = statistics.fmean(_size_ratio(*each, stream.record.wins_only) for each in found)
        summary = (
            f"For {POWER:.0%} power at its level, a fixed-size test needed on average {ratio:.2f} "
            f"times the sample that it would at {USUAL_LEVEL}. The median level was {median:.2g}."
        )
    return shapes.SampleSize(
        mean_ratio=ratio, median_level=median, tests=len(found), sampled=sampled, summary=summary
    )


def _size_ratio(level: float, alternative: str | None, wins_only: bool) -> float:
    """The size that a z-test needs at this level, over what it needs at the usual one."""

    def size(level: float, sides: int) -> float:  # But for a factor that depends on the effect.
        return (_QUANTILE(POWER) - _QUANTILE(level / sides)) ** 2

    if wins_only:  # Its tests are one-sided, and the usual one is not.
        return size(level, 1) / size(USUAL_LEVEL, 2)
    sides = sides_of(Design(alternative or "two-sided"))
    return size(level, sides) / size(USUAL_LEVEL, sides)


def _corrections(test: TestRecord) -> list[shapes.ReportedCorrection]:
    return [
        shapes.ReportedCorrection(
            test_id=test.id,
            index=test.number,
            name=label(test),
            team=test.team or None,
            withdrawn=made["withdraw"],
            **{name: made[name] for name in ("at", "reason", "overpaid")},
            **{name: made[name] for name in ("p_value", "e_value", "verdict")},
            **{f"{n}_before": made["previous"][n] for n in ("p_value", "e_value", "verdict")},
        )
        for made in test.corrections_made
    ]


def _methods(connection: Connection, stream: Standing, cite_ledger: bool) -> str:
    record, head = stream.record, stream.head
    imported = activity.import_event(connection, stream) is not None
    practices = report_counts.practices(connection, stream)
    said = methods.describe(record.settings, head, practices, imported)
    if not cite_ledger:
        return f"{said} Levels were computed by alphaledger {__version__}."
    return (
        f"{said} The ledger of all {plurals.count(head.started, 'test')} (“{record.name}”, "
        f"alphaledger {__version__}) holds the settings; its SHA-256 hash is {head.hash}."
    )


def promise(stream: Standing) -> str:
    """The stream's guarantee in one plain sentence."""
    return methods.promise(stream.record.settings, stream.head, stream.record.wording)
