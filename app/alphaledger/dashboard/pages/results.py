"""Giving a test's result: a finish, a look or a correction. One form serves all, with a review."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Literal

from fastapi import Request, Response
from starlette.concurrency import run_in_threadpool

from alphaledger.core import results
from alphaledger.core.inference.looks import ENOUGH
from alphaledger.core.lifecycle import TestStep
from alphaledger.core.lifecycle.state import Tally, as_given
from alphaledger.core.options import Option
from alphaledger.dashboard.board import address_of
from alphaledger.dashboard.forms import GET_AND_POST, Form, form_of, validated
from alphaledger.dashboard.pages.ending import changeable_test
from alphaledger.dashboard.rendering import go_to, page_router, render
from alphaledger.ledger.changes import operations
from alphaledger.ledger.changes.book import Book
from alphaledger.ledger.storage.records import TestRecord
from alphaledger.service import bodies
from alphaledger.service.bodies import field_types
from alphaledger.service.context import Context
from alphaledger.service.web.routes import AnyRole

router = page_router()
Action = Literal["finish", "look", "correct"]
_TOTALS = ("proportions", "means", "estimate")
_KINDS: dict[Action, tuple[str, ...]] = {
    "finish": ("given", *_TOTALS),
    "look": _TOTALS,
    "correct": ("given", *_TOTALS, "withdraw"),
}
_ARM_PARTS = {
    "proportions": (results.N, results.SUCCESSES),
    "means": (results.N, results.MEAN, results.VARIANCE),
}


def _action_for(test: TestRecord) -> Action:
    if test.status != "running":
        return "correct"
    return "look" if test.takes_looks else "finish"


def _kinds(test: TestRecord, action: Action) -> tuple[str, ...]:
    """A test with a planned end takes only totals, even in a correction."""
    return tuple(k for k in _KINDS[action] if k != "given" or not test.design.has_planned_end)


def _result(form: Form, test: TestRecord, action: Action, evidence: Option) -> dict[str, Any]:
    """Only the chosen kind's fields: the others are hidden, and may hold what was typed before."""

    def needed(option: Option, prefix: str = "") -> Any:
        return option.check(form.options([option], prefix).get(option.name, ""), prefix)

    choice = Option("kind", "", "choice", choices=_kinds(test, action))
    kind = form.values["kind"] = choice.check(form.text("kind") or choice.choices[0])
    if kind == "withdraw":
        return {"withdraw": True}
    if kind == "given":
        return {evidence.name: needed(evidence), **form.options([results.ESTIMATE])}
    if kind == "estimate":
        parts = [results.ESTIMATE, results.STANDARD_ERROR] + [results.N] * test.takes_looks
        return {part.name: needed(part) for part in parts}
    return {
        arm: {part.name: needed(part, f"{arm}.") for part in _ARM_PARTS[kind]}
        for arm in ("control", "treatment")
    }


@dataclass
class _WithTally(operations.Operation[tuple[TestRecord, Tally]]):
    """For a preview: the test as a change would leave it, and the stream's counts too."""

    change: operations.ChangeTest

    def numbers(self) -> Iterable[int]:
        return self.change.numbers()

    def apply(self, book: Book) -> tuple[TestRecord, Tally]:
        return self.change.apply(book).test, book.head


def _step(form: Form, test: TestRecord, action: Action, result: dict[str, Any]) -> TestStep:
    given = result | form.options([field_types.IGNORE_SPLIT] if "control" in result else [])
    if action == "finish":
        return validated(bodies.Finish, **given).step(test.number)
    if action == "look":
        given |= form.options([field_types.FINAL, field_types.REPLACE])
        return validated(bodies.Look, **given, as_of=form.as_of()).step(test.number)
    return validated(bodies.Correct, **given, reason=form.text("reason") or "").step(test.number)


def _first_form(test: TestRecord, action: Action) -> Form:
    typed = {"kind": test.totals.kind if test.totals else _kinds(test, action)[0]}
    if action == "correct":  # A slip is usually in one number.
        for name, value in as_given(test.outcome()).items():
            parts = value if isinstance(value, dict) else {"": value}
            typed |= {f"{name}.{part}".strip("."): str(each) for part, each in parts.items()}
    return Form(typed)


async def _give_result(request: Request, context: Context, id: str, action: Action) -> Response:
    stream, test = await run_in_threadpool(changeable_test, context, id)
    if request.method == "POST":
        form = await form_of(request)
    elif action != _action_for(test):
        return go_to(f"/ui/tests/{test.id}")
    elif action == "look" and test.experiment_number:
        return go_to(f"{address_of(stream, test)}/look")
    else:
        form = _first_form(test, action)
    shown = {"form": form, "stream": stream, "test": test, "action": action}
    if form.is_sent:
        with form.checking():
            result = _result(form, test, action, stream.record.procedure.evidence)
            call = operations.ChangeTest(context.caller, _step(form, test, action, result))
            if form.step == "confirm":
                await context.commits.submit(stream.record.id, call)
            elif action == _action_for(test):
                tried = _WithTally(context.caller, call)
                after = await run_in_threadpool(context.ledger.preview, stream.record.id, tried)
                return render(request, "result_review.html", given=result, preview=after, **shown)
            return go_to(f"/ui/tests/{test.id}")
    return render(request, "result.html", kinds=_kinds(test, action), enough=ENOUGH, **shown)


def _add_route(action: Action) -> None:
    @router.api_route(f"/tests/{{id}}/{action}", methods=GET_AND_POST)
    async def give_result(request: Request, context: AnyRole, id: str) -> Response:
        return await _give_result(request, context, id, action)


for _action in _KINDS:
    _add_route(_action)
