"""What a trial's final analysis means for each of its tests."""

from dataclasses import replace
from typing import Any, Literal, NamedTuple

from alphaledger.core.errors import InvalidInput
from alphaledger.core.fields import Design
from alphaledger.core.inference import mixture
from alphaledger.core.inference.findings import Finding, judge
from alphaledger.core.inference.looks import judge_look
from alphaledger.core.results import parse_look, parse_result
from alphaledger.growthbook.analyses import Analysis
from alphaledger.growthbook.catalog import Catalog
from alphaledger.growthbook.comparisons import Comparison, Unusable, check_split, compare
from alphaledger.growthbook.trials import TestOrigin, Trial

REASON_PREFIX = "GrowthBook: "  # It tells the connector's reasons from a person's.
REMOVED = "the metric was removed from the experiment"


class Ending(NamedTuple):
    """One of the client's methods, and its keywords."""

    method: Literal["finish", "look", "abandon"]
    keywords: dict[str, Any]


def abandoned(reason: str) -> Ending:
    return Ending("abandon", {"reason": f"{REASON_PREFIX}{reason.removesuffix('.')}."})


def ending(
    trial: Trial, origin: TestOrigin, analysis: Analysis, catalog: Catalog, evidence: str
) -> Ending:
    """`evidence` is what the stream's procedure takes: p_value or e_value."""
    try:
        comparison = _comparison(trial, origin, analysis, catalog)
        totals: dict[str, Any] = {"control": comparison.control, "treatment": comparison.treatment}
        if comparison.estimate:
            totals = dict(comparison.estimate)
            if origin.planned_n is not None:
                totals["n"] = comparison.control["n"] + comparison.treatment["n"]
        finding = _judged(totals, origin.planned_n, evidence)
    except Unusable as fault:
        return abandoned(str(fault))
    except InvalidInput as fault:
        return abandoned(fault.detail.partition(". ")[0])  # The rest is advice for the API.
    if not origin.judged_by_service:
        estimate = {"estimate": comparison.difference} if origin.metric_kind else {}
        return Ending("finish", {evidence: getattr(finding, evidence), **estimate})
    if origin.planned_n is None:
        return Ending("finish", totals)
    return Ending("look", totals | {"final": True})


def _comparison(
    trial: Trial, origin: TestOrigin, analysis: Analysis, catalog: Catalog
) -> Comparison:
    check_split(analysis, catalog.srm_threshold)
    if analysis.overall.metrics and not analysis.arms(origin.metric):
        removed = catalog.was_removed(trial.experiment, origin.metric)
        raise Unusable(REMOVED if removed else "the metric is not in the results")
    metric = catalog.metric(trial.experiment, origin.metric)
    metric = replace(metric, kind=metric.kind or origin.metric_kind)  # It may have been deleted.
    return compare(analysis, metric, trial.id_now(origin.baseline), trial.id_now(origin.variation))


def _judged(totals: dict[str, Any], planned_n: int | None, evidence: str) -> Finding:
    """Judge totals as the service will, so that ones which it would refuse are never sent."""
    if planned_n is None:
        return judge(parse_result(totals), Design(), None, evidence)
    design = Design(planned_n=planned_n)
    return judge_look(parse_look(totals), design, mixture.USUAL_LEVEL, evidence).finding
