"""Showing decisions and verdicts in GrowthBook: as tags, and as one block of the description."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import httpx

from alphaledger.contract import MetricInfo
from alphaledger.growthbook.answers import Experiment
from alphaledger.growthbook.api import Declined, GrowthBook
from alphaledger.growthbook.pass_log import PassLog
from alphaledger.growthbook.trials import TrackedTest

TAG = "alphaledger:"
# Markdown shows nothing for a link's definition, whereas GrowthBook shows an HTML comment as text.
_BEGIN, _END = "[//]: # (alphaledger:begin)", "[//]: # (alphaledger:end)"
_ANY_BEGIN = f"(?:{re.escape(_BEGIN)}|<!-- alphaledger:begin -->)"  # As release 0.2.0 wrote it.
_ANY_END = f"(?:{re.escape(_END)}|<!-- alphaledger:end -->)"
# From the last beginning before an end, so that a stray marker costs nobody their text.
_BLOCK = re.compile(f"{_ANY_BEGIN}(?:(?!{_ANY_BEGIN}).)*?{_ANY_END}", re.DOTALL)
_MOST_CHARACTERS = 10_000
_MARKUP = re.compile(r"[\\`*_\[\]|~#!:@]")
_STATES = (
    *("running", "undecided", "ship", "win", "harm", "loss", "discovery"),
    *("inconclusive", "no-result"),
)
_NO_RESULT = ("abandoned", "inconclusive")  # A test's status, and its variant's decision.


def write_back(
    growthbook: GrowthBook,
    experiments: Sequence[Experiment],
    tracked: Sequence[TrackedTest],
    site: str,
    log: PassLog,
) -> None:
    """`site` is where readers reach our server."""
    site = str(httpx.URL(site).copy_with(userinfo=b"", query=None, fragment=None)).rstrip("/")
    tests: defaultdict[str, list[TrackedTest]] = defaultdict(list)
    for each in tracked:
        tests[each.origin.experiment].append(each)
    for listed in (experiment for experiment in experiments if experiment.id in tests):
        changed, fits = _changes(listed, tests[listed.id], site)
        if not fits:
            log.warn(f"The description of {listed.title} has no room for verdicts.")
        try:
            if changed and not log.dry_run:
                # A write replaces the whole text, so take the latest, lest an edit be lost.
                changed, _ = _changes(growthbook.experiment(listed.id), tests[listed.id], site)
                if changed:
                    growthbook.update(listed.id, changed)
        except Declined as refusal:
            log.problem(f"{listed.title} cannot be written to ({refusal}).")
            continue
        if changed:
            what = "decisions" if tests[listed.id][-1].part_of else "levels and verdicts"
            log.did("Wrote", "write", f"{what} to {listed.title}.")


def _changes(
    experiment: Experiment, tests: Sequence[TrackedTest], site: str
) -> tuple[dict[str, Any], bool]:
    """The members to replace, if any, and whether the description had room."""
    ours = [TAG + state for state in _STATES]
    wanted = [tag for tag in ours if tag in {TAG + _state(test) for test in tests}]
    changed: dict[str, Any] = {}
    if set(wanted) != set(ours).intersection(experiment.tags):
        changed["tags"] = [tag for tag in experiment.tags if tag not in ours] + wanted
    for text in ("\n\n".join((_summary(tests), *_tables(tests, site))), _summary(tests)):
        description = _with_block(experiment.description, f"{_BEGIN}\n\n{text}\n\n{_END}")
        # JavaScript counts in UTF-16.
        if len(description.encode("utf-16-le", "surrogatepass")) <= 2 * _MOST_CHARACTERS:
            if description != experiment.description:
                changed["description"] = description
            return changed, True
    return changed, False


def _with_block(description: str, block: str) -> str:
    if found := _BLOCK.search(description):
        return description[: found.start()] + block + description[found.end() :]
    return f"{description}\n\n{block}" if description else block


def _state(tracked: TrackedTest) -> str:
    test = tracked.test
    for variant in tracked.part_of.info.variants if tracked.part_of else ():
        if variant.name == test.variant and (test.status, variant.decision) != _NO_RESULT:
            return variant.decision
    otherwise = {"running": "running", "finished": "undecided"}.get(test.status, "no-result")
    return "harm" if test.alarm else test.verdict or otherwise


def _summary(tests: Sequence[TrackedTest]) -> str:
    states = [_state(test) for test in tests]
    counts = ", ".join(f"{state} {states.count(state)}" for state in _STATES if state in states)
    return f"**alphaledger**, stream `{tests[0].test.stream}`: {counts}."


def _tables(tests: Sequence[TrackedTest], site: str) -> Iterator[str]:
    if alone := [each for each in tests if not each.part_of]:
        yield _table(("Variation", "Metric", "Level", "p-value", "Verdict"), map(_test_row, alone))
    ours = {each.part_of.info.id: each.part_of.info for each in tests if each.part_of}
    for id, info in ours.items():
        states = {each.test.id: _explained(each) for each in tests}
        heads = ("Variation", "Decision", f"Lift in {_plain(info.metrics[0].name)}")
        rows = (
            (_plain(each.name), states[each.metrics[0].test_id or ""], _lift(each.metrics[0]))
            for each in info.variants
        )
        yield _table(heads, rows)
        yield f"[See every metric in alphaledger](<{site}/ui/experiments/{id}>)"


def _test_row(tracked: TrackedTest) -> tuple[str, ...]:
    test = tracked.test
    level = test.alpha_t if test.decision_level is None else test.decision_level
    value = "" if test.p_value is None else f"{test.p_value:.3g}"
    if test.e_value is not None:
        value = f"e-value {test.e_value:.3g}"
    return _plain(test.variant), _plain(test.metric), f"{level:.3g}", value, _explained(tracked)


def _explained(tracked: TrackedTest) -> str:
    reason = tracked.test.reason
    return _state(tracked) + (f" ({_plain(reason)})" if reason else "")


def _lift(metric: MetricInfo) -> str:
    if metric.lift is None:
        return ""
    ends = [f"{end:+.1%}" for end in metric.lift_interval or () if end is not None]
    return f"{metric.lift:+.1%}" + (f" ({' to '.join(ends)})" if len(ends) == 2 else "")


def _table(heads: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in (heads, ["---"] * len(heads), *rows))


def _plain(text: str | None) -> str:
    """Text that Markdown shows as it is, and that can hold no marker."""
    escaped = _MARKUP.sub(r"\\\g<0>", " ".join((text or "").split()))
    return escaped.replace("&", "&amp;").replace("<", "&lt;")
