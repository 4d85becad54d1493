"""Showing levels and verdicts in GrowthBook: as tags, and as one block of the description."""

import re
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from alphaledger.contract import TestInfo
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
_STATES = ("running", "undecided", "win", "loss", "discovery", "inconclusive", "no-result")


def write_back(
    growthbook: GrowthBook,
    experiments: Sequence[Experiment],
    tracked: Sequence[TrackedTest],
    log: PassLog,
) -> None:
    tests: defaultdict[str, list[TestInfo]] = defaultdict(list)
    for each in tracked:
        tests[each.origin.experiment].append(each.test)
    for listed in (experiment for experiment in experiments if experiment.id in tests):
        changed, fits = _changes(listed, tests[listed.id])
        if not fits:
            log.warn(f"The description of {listed.title} has no room for verdicts.")
        try:
            if changed and not log.dry_run:
                # A write replaces the whole text, so take the latest, lest an edit be lost.
                changed, _ = _changes(growthbook.experiment(listed.id), tests[listed.id])
                if changed:
                    growthbook.update(listed.id, changed)
        except Declined as refusal:
            log.problem(f"{listed.title} cannot be written to ({refusal}).")
            continue
        if changed:
            log.did("Wrote", "write", f"levels and verdicts to {listed.title}.")


def _changes(experiment: Experiment, tests: Sequence[TestInfo]) -> tuple[dict[str, Any], bool]:
    """The members to replace, if any, and whether the description had room."""
    ours = [TAG + state for state in _STATES]
    wanted = [tag for tag in ours if tag in {TAG + _state(test) for test in tests}]
    changed: dict[str, Any] = {}
    if set(wanted) != set(ours).intersection(experiment.tags):
        changed["tags"] = [tag for tag in experiment.tags if tag not in ours] + wanted
    for text in (_table(tests), _summary(tests)):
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


def _state(test: TestInfo) -> str:
    otherwise = {"running": "running", "finished": "undecided"}.get(test.status, "no-result")
    return test.verdict or otherwise


def _summary(tests: Sequence[TestInfo]) -> str:
    states = [_state(test) for test in tests]
    counts = ", ".join(f"{state} {states.count(state)}" for state in _STATES if state in states)
    return f"**alphaledger**, stream `{tests[0].stream}`: {counts}."


def _table(tests: Sequence[TestInfo]) -> str:
    rows = [("Variation", "Metric", "Level", "p-value", "Verdict"), ("---",) * 5]
    for test in tests:
        level = test.alpha_t if test.decision_level is None else test.decision_level
        value = "" if test.p_value is None else f"{test.p_value:.3g}"
        if test.e_value is not None:
            value = f"e-value {test.e_value:.3g}"
        verdict = _state(test) + (f" ({_plain(test.reason)})" if test.reason else "")
        rows.append((_plain(test.variant), _plain(test.metric), f"{level:.3g}", value, verdict))
    return "\n".join((_summary(tests), "", *(f"| {' | '.join(row)} |" for row in rows)))


def _plain(text: str | None) -> str:
    """Text that Markdown shows as it is, and that can hold no marker."""
    escaped = _MARKUP.sub(r"\\\g<0>", " ".join((text or "").split()))
    return escaped.replace("&", "&amp;").replace("<", "&lt;")
