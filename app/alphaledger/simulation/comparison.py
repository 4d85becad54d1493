"""A study of the user's own programme."""

from collections.abc import Mapping, Sequence
from typing import Any

from alphaledger.core.errors import InvalidInput
from alphaledger.core.options import unknown_name
from alphaledger.simulation.endings import BY_LOOKING, WITH_PLANNED_END
from alphaledger.simulation.methods import Method, methods, read_value
from alphaledger.simulation.metrics import ERROR_RATES, WIN_RATES
from alphaledger.simulation.programme import PROGRAMME_OPTIONS, Programme
from alphaledger.simulation.study import Case, Study

DEFAULT_METHODS = ("saffron", "saffron-recycle", "lord", "uncorrected", "bh", "storey-bh")
STEADY_LORD = "lord, steady γ"


def comparison(
    described: Mapping[str, Any], texts: Sequence[str], alpha: float, vary: str | None = None
) -> Study:
    """`described` holds a programme's fields. `vary` sweeps one, as in `share=0.1,0.3,0.5`."""
    compared = methods(*texts, alpha=alpha) or [
        Method.suggested("saffron-steady", alpha),
        Method.suggested("lord", alpha, STEADY_LORD),
        *methods(*DEFAULT_METHODS, alpha=alpha),
    ]
    name = ""
    if vary is None:
        cases = [Case(Programme().but(**described), compared)]
    else:
        name, values = _sweep(vary)
        if described.get(name) is not None:
            raise InvalidInput(f"{name} is both fixed and varied. Leave one of the two out.")
        cases = [Case(Programme().but(**{**described, name: x}), compared, x=x) for x in values]
    promised = {rate for case in cases for m in compared for rate in m.promised(case.programme)}
    rates = ["power", "FDR", *(rate for rate in ERROR_RATES if rate in promised - {"FDR", "mFDR"})]
    if any(case.programme.metrics > 1 for case in cases):
        rates.append("primary power")
    if any(c.programme.harmful or c.programme.stopping in WITH_PLANNED_END for c in cases):
        rates += WIN_RATES
    if cases[0].programme.stopping in BY_LOOKING:
        rates.append("sample used")
    return Study("Your programme", cases, 200, name, rates)


def _sweep(vary: str) -> tuple[str, list[Any]]:
    name, _, values = vary.partition("=")
    name = name.strip().replace("-", "_")
    numeric = [n for n, option in PROGRAMME_OPTIONS.items() if option.kind in ("number", "integer")]
    if name not in numeric:
        raise unknown_name("number to vary", name, numeric)
    if not values:
        raise InvalidInput(f"Give the values to try, as in {name}=1,2,3.")
    return name, [read_value(value) for value in values.split(",")]
