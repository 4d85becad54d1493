"""Which procedures a comparison runs, and with what settings."""

from collections.abc import Iterable, Mapping
from typing import Any

from alphaledger.core.errors import InvalidInput
from alphaledger.core.procedures import PROCEDURES
from alphaledger.core.settings import defaults_of, procedure_named, resolve_settings
from alphaledger.history.reading import History

# These describe the tests' dependence, so no procedure may be run without them.
_BINDING = {"lag", "overlapping_batches"}


def default_procedures(history: History) -> list[str]:
    """Those that allow conflicts and take the history's kind of result."""
    kinds = [name for name in ("p_value", "e_value") if history.has(name)] or ["p_value"]
    return [
        name
        for name, procedure in PROCEDURES.items()
        if not procedure.one_at_a_time and procedure.evidence.name in kinds
    ]


def settings_for_each(names: Iterable[str], given: Mapping[str, Any]) -> list[dict[str, Any]]:
    """Each procedure's whole settings, from those given that it uses."""
    each, unused = [], set(given)
    for name in dict.fromkeys(names):
        uses = {option.name for option in defaults_of(procedure_named(name))} | _BINDING
        unused -= uses
        try:
            own = {setting: value for setting, value in given.items() if setting in uses}
            each.append(resolve_settings({**own, "procedure": name}))
        except InvalidInput as error:
            raise error.at(name) from None
    if unused:
        raise InvalidInput(
            f"None of these procedures uses the setting {min(unused)}. Leave it out, or add a "
            "procedure that does.",
            field=min(unused),
        )
    return each
