"""How the pages label the fields of a start, which `core.fields` declares.

A field that is not named here still gets a place on the form, the review and the test's record.
"""

from typing import Any, NamedTuple

from alphaledger.core import fields
from alphaledger.core.options import Option
from alphaledger.dashboard.forms import Form
from alphaledger.dashboard.wording import day, is_neutral
from alphaledger.ledger.access.rights import Caller
from alphaledger.ledger.reads.queries import Standing

TYPED = tuple(option for option in fields.FIELDS if option is not fields.METADATA)
_LABELS = {
    "better": "Which way is better?",
    "alternative": "What should it look for?",
    "deadline": "Due by",
    "planned_n": "Planned units",
    "planned_end_n": "Ends at this many units",
    "planned_end_at": "Ends on",
    "split": "The treatment’s share of the units",
}
_RECORD_LABELS = _LABELS | {"better": "Better", "alternative": "Alternative"}
_HINTS = {
    "name": "What it tests, in words that your team will know.",
    "team": "",
    "experiment": "A team’s tests with the same label are shown together.",
    "variant": "",
    "metric": "",
    "better": "",
    "alternative": "",
    "deadline": "It shows as overdue after this day.",
    "planned_end_at": "Give this or the units, and you can enter totals as they grow. A clear "
    "effect then ends the test early.",
    "planned_end_n": "In both arms together.",
    "planned_n": "In both arms together. You then enter totals as they grow, and a clear effect "
    "ends the test early.",
    "split": "Such as 50%. Totals that do not fit it are questioned.",
    "dataset": "Existing data that other teams test too, such as a cohort. All must spell it the "
    "same way.",
    "batch": "One label for your team’s tests that share data.",
    "lag": "How many of the latest tests it may share data with.",
    "key": "Your own id for the test, such as its ticket.",
    "weight": "1, unless you say. A heavier test gets a higher level.",
}
_CHOICES = {
    "better": [("", "Higher, as for conversion"), ("lower", "Lower, as for load time")],
    "alternative": [
        ("", "A change either way"),
        ("greater", "Only a rise"),
        ("less", "Only a fall"),
    ],
}
_WIDGETS = {"number": "number", "integer": "number", "choice": "select", "time": "date"}
# The form's parts in order, with their folds' titles. Any other field goes in the last.
_PARTS = {
    "": ("name", "team", "experiment", "variant", "metric", "better"),
    "Look at it as it runs": ("planned_end_at", "planned_end_n", "planned_n", "split"),
    "Shared data": ("dataset", "batch", "lag"),
    "More": ("alternative", "deadline", "weight", "key"),
}


class Field(NamedTuple):
    """The arguments of the macro `field` in fields.html."""

    name: str
    label: str
    hint: str
    kind: str
    choices: list[tuple[str, str]]
    optional: bool


def _label(name: str, labels: dict[str, str]) -> str:
    return labels.get(name, name.replace("_", " ").capitalize())


def form_parts(stream: Standing, caller: Caller, form: Form) -> dict[str, list[Field]]:
    """By part, the fields that this caller may give here, and any that a link has filled in."""
    procedure, settings = stream.record.procedure, stream.record.settings
    takes_ends, wins_only = procedure.needs_only_valid_p_values(settings), stream.record.wins_only
    applies = {
        "team": caller.has("admin") or caller.all_teams,
        "better": wins_only or not is_neutral(stream),
        "alternative": not wins_only,
        "planned_n": not takes_ends,
        **dict.fromkeys(("planned_end_n", "planned_end_at"), takes_ends),
        **dict.fromkeys(("batch", "dataset"), procedure.takes_batches),
        "lag": procedure.takes_lags,
    }
    needed = {o.name for o, usual in procedure.start_fields.items() if usual is None} - {*settings}
    needed |= {"batch"} if procedure.needs_batch else set()
    order = [name for names in _PARTS.values() for name in names]
    options = [*TYPED, *procedure.start_fields]
    options = [o for o in options if applies.get(o.name, True) or form.text(o.name)]
    parts: dict[str, list[Field]] = {title: [] for title in _PARTS}
    for option in sorted(options, key=lambda o: [*order, o.name].index(o.name)):
        title = next((title for title, names in _PARTS.items() if option.name in names), "More")
        is_needed = option.name in needed
        parts["" if is_needed else title].append(_field(option, stream, optional=not is_needed))
    return {title: found for title, found in parts.items() if found}


def _field(option: Option, stream: Standing, optional: bool) -> Field:
    name, label = option.name, _label(option.name, _LABELS)
    choices = _CHOICES.get(name, [("", "The default"), *((each, each) for each in option.choices)])
    hint = _HINTS.get(name, option.meaning)
    if name == "better" and is_neutral(stream):
        label, choices = "Which way should it go?", [("", "Higher"), ("lower", "Lower")]
    if name == "batch" and not stream.record.settings.get("overlapping_batches"):
        hint += " A new label closes your team’s previous batch."
    kind = _WIDGETS.get(option.kind, "text")
    return Field(name, label, hint, kind, choices, optional and kind != "select")


def described(test: Any) -> list[tuple[str, Any]]:
    """What a start gave, from its step or its test, as labels with values. The key is left out."""

    def shown(option: Option, value: Any) -> Any:
        if option.kind == "time":
            return day(value)
        return f"{value:,}" if option.kind == "integer" else value

    given = ((option, getattr(test, option.name)) for option in TYPED if option is not fields.KEY)
    return [(_label(o.name, _RECORD_LABELS), shown(o, value)) for o, value in given if value]
