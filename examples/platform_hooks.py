"""Two hooks that put an A/B platform's experiments on a stream.

Call `on_launch` before an experiment takes traffic, and `on_stop` with its final analysis. Both
may be called again with the same experiment, as webhooks often are. To try them on a server:

    python examples/platform_hooks.py
"""

import os
from dataclasses import dataclass

from alphaledger import Client
from alphaledger.client import Question
from alphaledger.contract import TestInfo

STREAM = "platform-example"


@dataclass(frozen=True)
class Experiment:
    """What is settled before launch. A restart with fresh data is a new `phase`, and a new test."""

    id: str
    phase: int
    baseline: float
    smallest_effect: float

    @property
    def key(self) -> str:
        return f"{self.id}:{self.phase}"


class NoResult(Exception):
    """The analysis has no usable p-value. The test is still running, for a person to look at."""


def on_launch(client: Client, experiment: Experiment) -> tuple[float, int | None]:
    """The experiment's level, and the users that each arm needs; None if it has ended."""
    test = client.start(STREAM, key=experiment.key)
    if test.status != "running":
        return test.alpha_t, None
    question = Question(baseline=experiment.baseline, effect=experiment.smallest_effect)
    return test.alpha_t, client.plan_test(test.id, question).n_per_arm


def on_stop(client: Client, experiment: Experiment, p_value: float | None) -> TestInfo:
    """Finish the experiment's test. The answer's `rejected` says whether it is a discovery."""
    # Look it up, never start it here: a test started after its result is known has no guarantee.
    test = next(client.tests(STREAM, key=experiment.key), None)
    if test is None:
        raise LookupError(f"{experiment.key} was launched without a level.")
    # Some platforms write 0 where they have no p-value. Sent on, it would be a discovery for good.
    if p_value is None or not 0 < p_value <= 1:
        raise NoResult(f"{experiment.key} has the p-value {p_value}. Check its analysis.")
    return client.finish(test.id, p_value)


def main() -> None:
    url = os.getenv("ALPHALEDGER_URL", "http://127.0.0.1:8000")
    with Client(url, os.getenv("ALPHALEDGER_TOKEN")) as client:
        client.create_stream(STREAM)
        for name, p_value in (("green-button", 0.0002), ("new-footer", 0.03), ("broken", 0.0)):
            experiment = Experiment(name, phase=1, baseline=0.10, smallest_effect=0.01)
            level, size = on_launch(client, experiment)
            print(f"{name}: level {level:.3g}" + (f", {size:,} users per arm" if size else ""))
            try:
                found = on_stop(client, experiment, p_value).rejected
                print(f"  p = {p_value}: {'a discovery' if found else 'not a discovery'}")
            except NoResult as problem:
                print(f"  {problem}")


if __name__ == "__main__":
    main()
