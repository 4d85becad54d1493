"""A method is a procedure or baseline with its settings, as in `saffron:lambda=0.25,w0=0.01`."""

import math
from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np

from alphaledger.core.errors import InvalidInput, StreamStopped
from alphaledger.core.options import ALPHA, LAG, LAMBDA, by_name, check_all, unknown_name
from alphaledger.core.procedures import PROCEDURES
from alphaledger.core.procedures.base import Procedure, Settings
from alphaledger.core.procedures.claims import Claim
from alphaledger.core.settings import check_takes_any_valid_p_value, resolve_settings
from alphaledger.core.stream import Stream
from alphaledger.simulation.baselines import BASELINES, GRAPH, LIKE, MOST_FOR_GRAPH
from alphaledger.simulation.endings import BY_LOOKING, BY_RESULT, WITH_PLANNED_END
from alphaledger.simulation.metrics import rate_of
from alphaledger.simulation.programme import Programme
from alphaledger.simulation.trial import DrawnTrial, MethodRun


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
        if name in PROCEDURES or name in LIKE:
            settings = resolve_settings({"procedure": LIKE.get(name, name), **given})
        elif name == "storey-bh":
            settings = {"lambda": 0.5} | check_all(given, by_name((ALPHA, LAMBDA)))
        else:
            settings = check_all(given, by_name((ALPHA,)))
        return cls(label or "".join(text.split()), name, settings)

    @classmethod
    def suggested(cls, name: str, alpha: float = 0.05, label: str | None = None) -> "Method":
        """A procedure with the settings that it is recommended with."""
        settings = {"procedure": name, "alpha": alpha, **PROCEDURES[name].suggested(alpha)}
        return cls(label or name, name, resolve_settings(settings))

    @property
    def claims(self) -> tuple[Claim, ...]:
        return PROCEDURES[self.name].claims_for(self.settings) if self.name in PROCEDURES else ()

    @property
    def bound(self) -> float:
        """What the promised rates stay within: α, unless the procedure's guarantee says more."""
        bounds = (claim.bound for claim in self.claims if claim.bound is not None)
        return max(bounds, default=float(self.settings["alpha"]))

    @property
    def smoothing(self) -> float | None:
        return next((claim.smoothing for claim in self.claims if claim.smoothing), None)

    def promised(self, programme: Programme) -> tuple[str, ...]:
        """The error rates whose assumptions this programme meets."""
        holds = _assumptions_met(PROCEDURES[self.name], programme) if self.claims else {}
        kept = (claim for claim in self.claims if all(holds[code] for code in claim.codes))
        return tuple(dict.fromkeys(map(rate_of, kept)))

    def check(self, programme: Programme) -> None:
        """Refuse a programme that a stream would refuse part of the way through."""
        procedure = PROCEDURES.get(self.name)
        if procedure and procedure.needs_batch and not programme.batch_size:
            raise InvalidInput(f"{self.name} decides whole batches. Give a batch size.")
        self._check_horizon(procedure, programme)
        if procedure and programme.stopping in WITH_PLANNED_END:
            check_takes_any_valid_p_value(self.settings, "a planned end")
        if self.name in LIKE and programme.stopping != "planned":
            raise InvalidInput(f"{self.name} needs tests that end as planned. Leave out stopping.")
        if self.name == GRAPH and programme.tests > MOST_FOR_GRAPH:
            raise InvalidInput(f"{GRAPH} takes at most {MOST_FOR_GRAPH:,} tests. Simulate fewer.")
        if procedure is None or not procedure.one_at_a_time:
            return
        overlap = programme.overlap > 1 or programme.variants > 1 or programme.stopping in BY_RESULT
        # One that allows any dependence needs no word of a lag or a batch.
        robust = self.promised(Programme(2, correlation=-0.5))
        if overlap or ((programme.lag or programme.batch_size) and not robust):
            raise InvalidInput(
                f"{self.name} takes one test at a time. Leave out the overlap, lag, batch size, "
                "variants and stopping, or choose a procedure that allows conflicts."
            )

    def _check_horizon(self, procedure: type[Procedure] | None, programme: Programme) -> None:
        needed, unit = float(programme.tests), "tests"
        if procedure and procedure.needs_batch:
            needed, unit = math.ceil(programme.tests / programme.batch_size), "batches"
        elif procedure and any(option.name == "weight" for option in procedure.start_fields):
            needed, unit = programme.most_weight, "tests, by weight"
        if (horizon := self.settings.get("gamma", {}).get("horizon", needed)) < needed:
            raise InvalidInput(
                f"{self.label} takes at most {horizon} {unit}, and the programme has up to "
                f"{needed:.10g}. Raise gamma.horizon, or simulate fewer tests."
            )

    def outcome(self, programme: Programme, trial: DrawnTrial) -> MethodRun:
        if self.name in BASELINES:
            return BASELINES[self.name](programme, trial, self.settings)
        return _play(self.settings, programme, trial)


def _assumptions_met(procedure: type[Procedure], programme: Programme) -> dict[str, bool]:
    """By each assumption's code, whether it holds when the procedure runs the programme."""
    lag, size = _declared(procedure, programme)
    independent = programme.correlation == 0 and programme.variants == 1
    positive = independent or (programme.correlation >= 0 and not programme.two_sided)
    # Variants that share a control all start before its data exists.
    valid_at_start = programme.stopping != "peeking" and (
        programme.correlation == 0 or bool(lag or size)
    )
    # A sequential test is tuned to its level, so its data must not be behind that level.
    valid = valid_at_start or programme.stopping not in BY_LOOKING
    return {
        "valid-p-values": valid,
        "valid-e-values": valid,
        "valid-at-start": valid_at_start,
        "conservative-nulls": programme.stopping not in BY_LOOKING,
        "fresh-if-sequential": valid,
        "independent": independent,
        "no-lags-or-batches": not lag and not size,
        "positive-dependence": positive,
        "independent-batches": size % programme.variants == 0,
        "positive-dependence-in-batches": positive,
        "planned-batches": True,
        "fixed-end-times": programme.stopping == "planned",
        "fixed-weights": True,
        "fixed-windows": True,
        "bounded-effects": programme.size <= 1,
    }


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


def _declared(procedure: type[Procedure], programme: Programme) -> tuple[int, int]:
    """The lag and the batch size that the stream is told of: only those that it takes."""
    return programme.lag * procedure.takes_lags, programme.batch_size * procedure.takes_batches


def _play(settings: Settings, programme: Programme, trial: DrawnTrial) -> MethodRun:
    """Play a trial through the service's own core, start by start."""
    procedure = PROCEDURES[settings["procedure"]]
    lag, size = _declared(procedure, programme)
    with_lag: Settings = settings | {"lag": lag}
    stream = Stream(**with_lag)
    evidence = procedure.evidence.name
    report_of = trial.reporter(evidence)
    taken = [option.name for option in procedure.start_fields if option.name in trial.fields]
    fields = {name: trial.fields[name].tolist() for name in taken}
    count = programme.tests
    found, negative = [False] * count, [False] * count
    levels, samples = [0.0] * count, [0.0] * count
    ending: defaultdict[int, list[tuple[int, float]]] = defaultdict(list)

    def finish(tests: list[tuple[int, float]]) -> None:
        for index, value in tests:
            if evidence == "p_value":
                found[index - 1] = stream.finish(index, value)
            else:
                found[index - 1] = stream.finish(index, e_value=value)

    for place in range(count):
        own = {name: values[place] for name, values in fields.items()} if fields else {}
        try:
            test = stream.start(batch=place // size if size else None, **own)
        except StreamStopped:  # The real effects that it never reaches count as missed.
            break
        if test.status == "abstained":
            continue
        levels[place] = level = test.alpha_t
        if (report := report_of(place, level)) is None:
            count = place
            break
        value, end, samples[place], negative[place] = report
        if end is not None:
            ending[end].append((test.index, value))
        if place in ending:
            finish(ending.pop(place))
    for tests in ending.values():
        finish(tests)
    if procedure.needs_batch:
        stream.close_batch((stream.started - 1) // size)
    for decision in stream.decisions():
        found[decision.index - 1] = bool(decision.rejected)
    return MethodRun(
        found=np.array(found[:count], bool),
        levels=None if procedure.decides_later else np.array(levels[:count]),
        samples=np.array(samples[:count]),
        estimate_negative=np.array(negative) if programme.stopping in BY_LOOKING else None,
    )
