"""What a pass tells its user."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field

from alphaledger.growthbook.analyses import NoAnalysis
from alphaledger.growthbook.trials import Trial

_ALWAYS_COUNTED = ("started", "ended", "abandoned")


@dataclass
class PassLog:
    """`say` gets a line for what was done, and `warn` for what was not."""

    say: Callable[[str], None]
    warn: Callable[[str], None]
    dry_run: bool = False
    tests: Counter[str] = field(default_factory=Counter)
    trials: Counter[str] = field(default_factory=Counter)
    abandoned_for: Counter[str] = field(default_factory=Counter)
    problems: int = 0

    def did(self, done: str, to_do: str, what: str) -> None:
        self.say(f"Would {to_do} {what}" if self.dry_run else f"{done} {what}")

    def problem(self, text: str) -> None:
        """A warning that needs a person."""
        self.problems += 1
        self.warn(text)

    def wait(self, trial: Trial, why: NoAnalysis) -> None:
        self.trials["awaiting results"] += 1
        tell = self.problem if why.needs_person else self.warn
        state = "has stopped" if trial.ended else "has had its days"
        tell(f"{trial.title} {state}, but {why.reason}.")

    def count_abandoned(self, reason: str) -> None:
        self.tests["abandoned"] += 1
        self.abandoned_for[reason.partition(" (")[0].rstrip(".")] += 1  # Without its figures.

    def summary(self) -> str:
        tests = dict.fromkeys(_ALWAYS_COUNTED, 0) | self.tests
        text = f"Tests: {', '.join(f'{count:,} {what}' for what, count in tests.items())}."
        if self.trials:
            text += f" Trials: {', '.join(f'{n:,} {what}' for what, n in self.trials.items())}."
        for reason, count in self.abandoned_for.most_common():
            text += f"\n  {count:,} abandoned. {reason}."
        if self.abandoned_for:
            text += "\nOnce a cause is mended, --judge-again gives those tests their results."
        return f"Dry run: nothing was changed. {text}" if self.dry_run else text
