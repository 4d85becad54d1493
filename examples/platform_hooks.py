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
    """What is settled before launch.

    `seed` names the random split of its users. A new split is a new test, and the same one is not.
    Give `phase` in its place only if your platform never gives a phase's number to another.
    """

    id: str
    phase: int | None = None
    baseline: float | None = None
    smallest_effect: float | None = None
    seed: str | None = None

    @property
    def key(self) -> str:
        """The test's key, which makes a second launch safe.

        Raises:
            ValueError: There is neither a seed nor a phase.
        """
        if self.seed is None and self.phase is None:
            raise ValueError(f"{self.id} needs the seed of its random split.")
        return f"{self.id}:{self.phase if self.seed is None else self.seed}"


class NoResult(Exception):
    """The analysis has no usable p-value. The test is still running, for a person to look at."""


def on_launch(client: Client, experiment: Experiment) -> tuple[float, int | None]:
    """Start the experiment's test.

    Args:
        client: A connection with a writer's token.
        experiment: What was settled before launch.

    Returns:
        Its level, and the users that each arm needs; None in their place if it has ended.
    """
    test = client.start(STREAM, key=experiment.key, experiment=experiment.id, better="higher")
    if test.status != "running":
        return test.alpha_t, None
    question = Question(baseline=experiment.baseline, effect=experiment.smallest_effect)
    return test.alpha_t, client.plan_test(test.id, question).n_per_arm


def on_stop(
    client: Client, experiment: Experiment, p_value: float | None, estimate: float | None = None
) -> TestInfo:
    """Finish the experiment's test.

    Args:
        client: A connection with a writer's token.
        experiment: What was settled before launch.
        p_value: The platform's uncorrected p-value.
        estimate: Treatment less control. It tells a win from a loss.

    Returns:
        The test, with its verdict.

    Raises:
        LookupError: `on_launch` was never called.
        NoResult: The p-value is missing or 0.
    """
    # Look it up, never start it here: a test started after its result is known has no guarantee.
    test = next(client.tests(STREAM, key=experiment.key), None)
    if test is None:
        raise LookupError(f"{experiment.key} was launched without a level.")
    # Some platforms write 0 where they have no p-value. Sent on, it would be a false discovery.
    if p_value is None or not 0 < p_value <= 1:
        raise NoResult(f"{experiment.key} has the p-value {p_value}. Check its analysis.")
    return client.finish(test.id, p_value, estimate=estimate)


def main() -> None:
    url = os.getenv("ALPHALEDGER_URL", "http://127.0.0.1:8000")
    with Client(url, os.getenv("ALPHALEDGER_TOKEN")) as client:
        if STREAM not in (stream.name for stream in client.streams()):
            client.create_stream(STREAM, procedure="saffron-steady")
        for name, p_value, estimate in (
            ("green-button", 0.0002, 0.009),
            ("pop-up", 0.0001, -0.01),
            ("new-footer", 0.03, 0.005),
            ("broken", 0.0, 0.0),
        ):
            experiment = Experiment(name, seed="7f3a", baseline=0.10, smallest_effect=0.01)
            level, size = on_launch(client, experiment)
            print(f"{name}: level {level:.3g}" + (f", {size:,} users per arm" if size else ""))
            try:
                print(f"  p = {p_value}: {on_stop(client, experiment, p_value, estimate).verdict}")
            except NoResult as problem:
                print(f"  {problem}")


if __name__ == "__main__":
    main()
