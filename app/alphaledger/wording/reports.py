"""The sentences of a report, which the API, the command and the page all give."""

from collections.abc import Sequence

from alphaledger.contract.report import MetricWorth, Report, Worth
from alphaledger.wording.figures import lift, signed
from alphaledger.wording.plurals import count

_METRICS_SAID = 3


def counts_shown(report: Report) -> list[str]:
    """The members of a report's counts that its table needs."""
    found = ["wins"] if report.wins_only else ["wins", "losses"]
    rare = ["undirected", "undecided", "running", "abandoned", "abstained", "corrected", "alarms"]
    if report.wording == "neutral":
        found = ["discoveries"]
        rare.remove("undirected")
    return ["tests", *found, "inconclusive", *(n for n in rare if getattr(report.counts, n))]


def too_few_for_worth(found: int, needed: int) -> str:
    return (
        f"What the wins are worth can be estimated once the stream has {needed} finished tests "
        f"with a direction, from their totals or an estimate. It has {found}."
    )


def gain(metric: MetricWorth, part: str) -> str:
    """One of a metric's sums: as a lift if that is known, or else in the estimates' units."""
    return lift(getattr(metric.lift, part)) if metric.lift else signed(getattr(metric, part))


def _claims(metrics: Sequence[MetricWorth], noun: str) -> str:
    sentences = []
    for each in metrics[:_METRICS_SAID]:
        wins = count(each.wins, noun) + (f" on {each.metric}" if each.metric else "")
        claim, are = ("claims", "is") if each.wins == 1 else ("claim", "are")
        sentences.append(
            f"{wins} {claim} {gain(each, 'claimed')}, and {are} likely worth "
            f"{gain(each, 'expected')} ({gain(each, 'low')} to {gain(each, 'high')})."
        )
    if others := metrics[_METRICS_SAID:]:
        sentences.append(f"Other metrics have {count(sum(m.wins for m in others), noun)}.")
    if any(each.metric is None and each.lift is None and each.wins > 1 for each in metrics):
        sentences.append("Tests that name no metric are taken to share one unit.")
    return " ".join(sentences)


def worth_of_wins(metrics: Sequence[MetricWorth], latest: int | None) -> str:
    said = _claims(metrics, "win") or "No win here has an estimate, so there is no gain to add up."
    return said + (f" This covers only the latest {latest:,} tests." if latest else "")


def worth_at_usual_level(worth: Worth) -> str:
    said = _claims(worth.uncorrected, "extra win") or "It would have added no gain."
    return f"{said} {false_wins(worth)}" if worth.wins_at_0_05 else said


def false_wins(worth: Worth) -> str:
    wins, false = count(worth.wins_at_0_05 or 0, "test"), worth.false_at_0_05 or 0
    likely = f"about {count(round(false), 'is', 'are')}" if false >= 1 else "less than 1 is"
    return (
        f"In all, {wins} would win at 0.05, counting rival variants of one experiment. Of those, "
        f"{likely} likely false."
    )


def shipped_changes(shipped: int, unproven: int) -> str:
    if not unproven:
        return f"Of {count(shipped, 'shipped change')}, every one is a win."
    return (
        f"Of {count(shipped, 'shipped change')}, {count(unproven, 'does', 'do')} not hold as a "
        "win. Some of those may help, but their tests do not show it."
    )
