"""Why a variant has its decision, in one sentence."""

from alphaledger.contract.experiments import MetricInfo
from alphaledger.core.experiments.state import Variant


def reason(variant: Variant, metrics: list[MetricInfo], early: bool, neutral: bool) -> str:
    """`early` says that its test ended before the planned end. `neutral` avoids "better"."""
    words = _Words(neutral)
    primary = next(metric for metric in metrics if metric.kind == "primary")
    if variant.decision == "harm":
        alarms = " and ".join(words.change(metric) for metric in metrics if metric.alarm)
        despite = f", although {words.change(primary)}" if primary.verdict == "win" else ""
        return f"An alarm is on, since {alarms}{despite}."
    if variant.decision == "ship":
        guardrails = [words.allowance(metric) for metric in metrics if metric.kind == "guardrail"]
        said = [f"The evidence is enough to say that {words.change(primary)}", *guardrails]
        fading = ["it was found before the planned end, and such an effect can fade"]
        return "; ".join(said + fading * early) + "."
    unshown = f"that {primary.name} is {words.side(primary, gain=True)}"
    if variant.decision == "inconclusive":
        how = "was stopped" if variant.closed == "stopped" else "ended"
        return f"It {how} without enough evidence {unshown}, which does not show that it is not."
    if variant.failed_split:
        return "Its units are not split as declared, so its test is held back."
    if primary.estimate is None:
        return f"There is no usable data for {primary.name} as yet."
    return f"It is too soon to say {unshown}."


class _Words:
    def __init__(self, neutral: bool) -> None:
        self._neutral = neutral

    def side(self, metric: MetricInfo, gain: bool) -> str:
        if self._neutral:
            return "higher" if gain == (metric.better == "higher") else "lower"
        return "better" if gain else "worse"

    def change(self, metric: MetricInfo) -> str:
        """Such as "orders is better (+13.0%)"."""
        estimate = metric.estimate or 0.0
        side = self.side(metric, gain=(estimate > 0) == (metric.better == "higher"))
        size = f"{estimate:+.3g}" if metric.lift is None else f"{metric.lift:+.1%}"
        return f"{metric.name} is {side} ({size})"

    def allowance(self, guardrail: MetricInfo) -> str:
        """How much harm a guardrail's interval still allows."""
        low, high = guardrail.lift_interval or guardrail.interval or (None, None)
        worst = high if guardrail.better == "lower" else None if low is None else -low
        side = self.side(guardrail, gain=False)
        if worst is None:
            return f"{guardrail.name} has no usable data, so it could be {side} by any amount"
        if worst <= 0:
            # It has clearly moved, so say which way: `better` may have been declared wrongly.
            return f"{self.change(guardrail)}, taking {guardrail.better} to be the aim"
        size = f"{worst:.3g}" if guardrail.lift is None else f"{worst:.1%}"
        return f"{guardrail.name} could still be up to {size} {side}"
