"""A method is a procedure or baseline with its settings, as in `saffron:lambda=0.25,w0=0.01`."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np

from alphaledger.core import guarantees
from alphaledger.core.errors import InvalidInput, StreamStopped
from alphaledger.core.options import ALPHA, LAG, LAMBDA, check_all, unknown_name
from alphaledger.core.procedures import PROCEDURES
from alphaledger.core.procedures.base import Settings
from alphaledger.core.settings import resolve_settings
from alphaledger.core.stream import Stream
from alphaledger.simulation.baselines import BASELINES, NAIVE
from alphaledger.simulation.programme import Flags, Programme, Trial


@dataclass(frozen=True)
class Method:
    label: str
    name: str
    settings: Settings

    @classmethod
    def parse(cls, text: str, alpha: float = 0.05, label: str | None = None) -> "Method":
        name, _, rest = (part.strip() for part in text.partition(":"))
        if name not in PROCEDURES and name not in BASELINES:
            raise unknown_name("procedure", name, [*PROCEDURES, *BASELINES])
        given = {"alpha": alpha} | _read_settings(rest)
        if own := given.keys() & {"procedure", LAG.name, "overlapping_batches"}:
            raise InvalidInput(
                f"{min(own)} cannot be set on a simulated procedure. Name the procedure before "
                "the colon, and describe conflicts with --overlap, --lag and --batch-size."
            )
        if name in PROCEDURES or name == NAIVE:
            settings = resolve_settings({"procedure": "lord" if name == NAIVE else name, **given})
        elif name == "storey-bh":
            settings = {"lambda": 0.5} | check_all(given, (ALPHA, LAMBDA))
        else:
            settings = check_all(given, (ALPHA,))
        return cls(label or "".join(text.split()), name, settings)

    @property
    def claims(self) -> tuple[guarantees.Claim, ...]:
        return PROCEDURES[self.name].claims_for(self.settings) if self.name in PROCEDURES else ()

    @property
    def bound(self) -> float:
        """What the promised rates stay within: α, unless the procedure's guarantee says more."""
        if self.name not in PROCEDURES:
            return float(self.settings["alpha"])
        return float(PROCEDURES[self.name].promised(self.settings))

    def promised(self, programme: Programme) -> tuple[str, ...]:
        """The error rates whose assumptions this programme meets."""
        return tuple(rate for rate, assumption in self.claims if _holds(assumption, programme))

    def check(self, programme: Programme) -> None:
        """Refuse a programme that a stream would refuse part of the way through."""
        horizon = self.settings.get("gamma", {}).get("horizon", programme.tests)
        if horizon < programme.tests:
            raise InvalidInput(
                f"{self.label} takes at most {horizon} tests, and the programme has "
                f"{programme.tests}. Raise gamma.horizon, or simulate fewer tests."
            )
        if self.name not in PROCEDURES or not PROCEDURES[self.name].one_at_a_time:
            return
        robust = any(claim.assumption == guarantees.ANY_DEPENDENCE for claim in self.claims)
        if programme.overlap > 1 or ((programme.lag or programme.batch_size) and not robust):
            raise InvalidInput(
                f"{self.name} takes one test at a time. Leave out the overlap, lag and batch "
                "size, or choose a procedure that allows conflicts."
            )

    def discoveries(self, programme: Programme, trial: Trial) -> Flags:
        """A flag for each test; fewer than the trial has if its samples ran out."""
        if self.name in BASELINES:
            return BASELINES[self.name](trial, self.settings)
        procedure = PROCEDURES[self.name]
        # `check` lets such a procedure meet a lag or batch only if it needs no word of them.
        lag, size = (0, 0) if procedure.one_at_a_time else (programme.lag, programme.batch_size)
        stream = Stream(**self.settings | {"lag": lag})
        evidence = procedure.evidence.name
        observe = trial.observer(evidence)
        taken = [o.name for o in procedure.start_fields if o.name in trial.fields]
        fields = {name: trial.fields[name].tolist() for name in taken}
        found = np.zeros(programme.tests, bool)
        ending: defaultdict[int, list[tuple[int, float]]] = defaultdict(list)

        def finish(tests: list[tuple[int, float]]) -> None:
            for index, value in tests:
                found[index - 1] = stream.finish(index, **{evidence: value})

        count = programme.tests
        for place, end in enumerate(trial.ends.tolist()):
            own = {name: values[place] for name, values in fields.items()} if fields else {}
            try:
                test = stream.start(batch=place // size if size else None, **own)
            except StreamStopped:  # The real effects that it never reaches count as missed.
                break
            if test.status == "abstained":
                continue
            if (value := observe(place, test.alpha_t)) is None:
                count = place
                break
            ending[end].append((test.index, value))
            finish(ending.pop(place, []))
        for tests in ending.values():
            finish(tests)
        return found[:count]


def methods(*texts: str, alpha: float = 0.05) -> list[Method]:
    return [Method.parse(text, alpha) for text in texts]


def _read_settings(text: str) -> dict[str, Any]:
    """`a=1,b.c=x` as `{"a": 1, "b": {"c": "x"}}`. A list of numbers is written `0.5/0.3/0.2`."""
    settings: dict[str, Any] = {}
    for pair in filter(None, text.split(",")):
        key, equals, value = (part.strip() for part in pair.partition("="))
        outer, _, inner = key.partition(".")
        holder = settings.setdefault(outer, {}) if inner else settings
        if not equals or not isinstance(holder, dict) or (inner or outer) in holder:
            raise InvalidInput(
                f"Cannot use the setting {pair!r}. Give each once, as in "
                "saffron:lambda=0.25,gamma.exponent=2."
            )
        values = [read_value(part) for part in value.split("/")]
        holder[inner or outer] = values if len(values) > 1 else values[0]
    return settings


def read_value(text: str) -> Any:
    """A number or a boolean if the text is one, and otherwise the text."""
    if text in ("true", "false"):
        return text == "true"
    try:
        return float(text)
    except ValueError:
        return text


def _holds(assumption: str, programme: Programme) -> bool:
    independent = programme.correlation == 0
    declared = bool(programme.lag or programme.batch_size)
    if assumption == guarantees.ANY_DEPENDENCE:
        return True
    if assumption.startswith(guarantees.DECLARED_DEPENDENCE):
        return independent or declared
    if assumption == guarantees.CONFLICT_CLAIMS[1].assumption:
        return independent and not declared
    if "PRDS" in assumption:
        return independent or (programme.correlation > 0 and programme.alternative != "two-sided")
    return independent and assumption.startswith(guarantees.INDEPENDENCE)
