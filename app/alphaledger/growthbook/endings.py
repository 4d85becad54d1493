"""What a trial's final analysis means for each of its tests."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from typing import Any, Literal, NamedTuple

from alphaledger.core.errors import AlphaledgerError, InvalidInput
from alphaledger.core.fields import Design
from alphaledger.core.inference import mixture
from alphaledger.core.inference.findings import Finding, judge
from alphaledger.core.inference.looks import judge_look
from alphaledger.core.results import parse_look, parse_result
from alphaledger.growthbook.analyses import Analysis, Need
from alphaledger.growthbook.catalog import Catalog
from alphaledger.growthbook.comparisons import Comparison, Unusable, check_split, compare
from alphaledger.growthbook.trials import TestOrigin, Trial

REASON_PREFIX = "GrowthBook: "  # It tells the connector's reasons from a person's.


class EndCall(NamedTuple):
    """One of the client's methods, and its keywords."""

    method: Literal["finish", "look", "abandon"]
    keywords: dict[str, Any]


def abandoned(reason: str) -> EndCall:
    return EndCall("abandon", {"reason": f"{REASON_PREFIX}{reason.removesuffix('.')}."})


@dataclass(frozen=True)
class Judge:
    """`evidence` is what the stream's procedure takes: p_value or e_value."""

    catalog: Catalog
    delay: timedelta = timedelta(0)
    evidence: str = "p_value"
    wins_only: bool = False

    def need(self, trial: Trial, metrics: Iterable[str], end: datetime) -> Need:
        """The analysis to end its tests by, once their metrics' conversion windows close."""
        listed = {id for id in metrics if not self.catalog.was_removed(trial.experiment, id)}
        windows = [self.catalog.metric(trial.experiment, id).window for id in listed]
        return Need(end, max([self.delay, *windows]), listed)

    def ending(self, trial: Trial, origin: TestOrigin, analysis: Analysis) -> EndCall:
        if origin.metric_kind is None and self.wins_only:
            return abandoned("the metric could not be read, nor so which way is better")
        try:
            comparison = self.comparison(trial, origin, analysis)
            control, treatment = comparison.control, comparison.treatment
            totals = comparison.estimate or {"control": control, "treatment": treatment}
            if comparison.estimate and origin.takes_looks:
                totals = {**totals, "n": control["n"] + treatment["n"]}
            finding = _judged(totals, origin, self.evidence)
        except Unusable as fault:
            return abandoned(str(fault))
        except InvalidInput as fault:
            return abandoned(cause_of(fault))
        if not origin.judged_by_service:
            estimate = {"estimate": comparison.difference} if origin.metric_kind else {}
            return EndCall("finish", {self.evidence: getattr(finding, self.evidence), **estimate})
        if not origin.takes_looks:
            return EndCall("finish", totals)
        return EndCall("look", {**totals, "final": True})

    def comparison(self, trial: Trial, origin: TestOrigin, analysis: Analysis) -> Comparison:
        """The comparison that a test is judged on. It raises `Unusable` if there is none."""
        check_split(analysis, self.catalog.srm_threshold)
        if analysis.overall.metrics and not analysis.arms(origin.metric):
            if self.catalog.was_removed(trial.experiment, origin.metric):
                raise Unusable("the metric was removed from the experiment")
            raise Unusable("the metric is not in the results")
        metric = self.catalog.metric(trial.experiment, origin.metric)
        metric = replace(metric, kind=metric.kind or origin.metric_kind)  # It may be deleted.
        baseline, variation = trial.id_now(origin.baseline), trial.id_now(origin.variation)
        return compare(analysis, metric, baseline, variation)


def cause_of(refusal: AlphaledgerError) -> str:
    """Its first sentence. The rest is advice for callers of the API."""
    return refusal.detail.partition(". ")[0]


def _judged(totals: dict[str, Any], origin: TestOrigin, evidence: str) -> Finding:
    """Judge totals as the service will, so that ones which it would refuse are never sent."""
    if not origin.takes_looks:
        return judge(parse_result(totals), Design(), None, evidence)
    # For a test with a planned end, any size will do: only a refusal is of use to the caller.
    design = Design(planned_n=origin.planned_n or 1)
    return judge_look(parse_look(totals), design, mixture.USUAL_LEVEL, evidence).finding
