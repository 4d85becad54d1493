"""Giving a test's result: a finish, a look or a correction. One form serves all, with a review."""

from typing import Any, Literal

from fastapi import APIRouter, Request, Response
from starlette.concurrency import run_in_threadpool

from alphaledger.core import results
from alphaledger.core.inference.findings import Finding, judge, verdict
from alphaledger.core.inference.looks import ENOUGH, judge_look
from alphaledger.core.lifecycle.state import as_given
from alphaledger.core.options import Option
from alphaledger.dashboard.forms import Form, posted, validated
from alphaledger.dashboard.pages.ending import own_test
from alphaledger.dashboard.rendering import go_to, render
from alphaledger.ledger.changes import operations
from alphaledger.ledger.reads.queries import Standing
from alphaledger.ledger.storage.records import TestRecord, parsed
from alphaledger.service import bodies
from alphaledger.service.context import Context
from alphaledger.service.web.routes import AnyRole

router = APIRouter()
Deed = Literal["finish", "look", "correct"]
_TOTALS = ("proportions", "means", "estimate")
_KINDS = {
    "finish": ("given", *_TOTALS),
    "look": _TOTALS,
    "correct": ("given", *_TOTALS, "withdraw"),
}
_ARM_PARTS = {
    "proportions": (results.N, results.SUCCESSES),
    "means": (results.N, results.MEAN, results.VARIANCE),
}


def _deed_for(test: TestRecord) -> Deed:
    if test.status != "running":
        return "correct"
    return "look" if test.planned_n else "finish"


def _result(form: Form, test: TestRecord, deed: Deed, evidence: Option) -> dict[str, Any]:
    """Only the chosen kind's fields: the others are hidden, and may hold what was typed before."""

    def needed(option: Option, prefix: str = "") -> Any:
        return option.check(form.options([option], prefix).get(option.name, ""), prefix)

    choice = Option("kind", "", "choice", choices=_KINDS[deed])
    kind = form.values["kind"] = choice.check(form.text("kind") or _KINDS[deed][0])
    if kind == "withdraw":
        return {"withdraw": True}
    if kind == "given":
        return {evidence.name: needed(evidence), **form.options([results.ESTIMATE])}
    if kind == "estimate":
        parts = [results.ESTIMATE, results.STANDARD_ERROR] + [results.N] * bool(test.planned_n)
        return {part.name: needed(part) for part in parts}
    return {
        arm: {part.name: needed(part, f"{arm}.") for part in _ARM_PARTS[kind]}
        for arm in ("control", "treatment")
    }


def _foreseen(
    test: TestRecord, deed: Deed, result: dict[str, Any], evidence: str, last: bool
) -> tuple[Finding | None, str | None]:
    """What the ledger would find, and the verdict in a word, where the result alone settles it."""
    design = test.design
    if deed == "look":
        totals, latest = results.parse_look(result), parsed(test.result)
        previous = latest and results.parse_look(latest)
        finding = judge_look(
            totals,
            design,
            test.alpha_t,
            evidence,
            previous=None if totals == previous else previous or None,
            previous_p=test.sequential_p_value,
            threshold=test.threshold,
        ).finding
        if not finding.discovery and not last:
            return finding, "running"
    elif "withdraw" in result or (test.planned_n and evidence not in result):
        return None, None
    else:
        finding = judge(results.parse_result(result), design, test.level_to_beat, evidence)
    if test.final is False and not finding.discovery:  # Other tests' results have a say.
        return finding, None
    return finding, verdict(finding.discovery, finding.estimate, design)


def _page(request: Request, form: Form, stream: Standing, test: TestRecord, deed: Deed) -> Response:
    values = {"stream": stream, "test": test, "deed": deed, "kinds": _KINDS[deed], "enough": ENOUGH}
    return render(request, "result.html", form.status, form=form, **values)


def _ask(request: Request, context: Context, id: str, deed: Deed) -> Response:
    stream, test = own_test(context, id)
    if deed != _deed_for(test):
        return go_to(f"/ui/tests/{test.id}")
    typed: dict[str, str] = {"kind": _KINDS[deed][0]}
    if latest := parsed(test.result):
        typed["kind"] = (results.parse_look if test.planned_n else results.parse_result)(
            latest
        ).kind
    if deed == "correct":  # A slip is usually in one number.
        for name, value in as_given(test.outcome()).items():
            parts = value if isinstance(value, dict) else {"": value}
            typed |= {f"{name}.{part}".strip("."): str(each) for part, each in parts.items()}
    return _page(request, Form(typed), stream, test, deed)


async def _take(request: Request, context: Context, id: str, deed: Deed) -> Response:
    stream, test = await run_in_threadpool(own_test, context, id)
    form, evidence = await posted(request), stream.record.procedure.evidence
    if form.step == "change":
        return _page(request, form, stream, test, deed)
    with form.checking():
        given = result = _result(form, test, deed, evidence)
        caller, last = context.caller, bool(form.text("final"))
        call: operations.ChangeTest | operations.ChangeTest | operations.ChangeTest
        if deed == "finish":
            call = operations.ChangeTest(
                caller, validated(bodies.Finish, **given).step(test.number)
            )
        elif deed == "look":
            given = result | ({"final": True} if last else {})
            call = operations.ChangeTest(caller, validated(bodies.Look, **given).step(test.number))
        else:
            given = {"reason": form.text("reason") or "", **result}
            call = operations.ChangeTest(
                caller, validated(bodies.Correct, **given).step(test.number)
            )
        if form.step == "confirm":
            await context.commits.on(stream.record.id, call)
        elif deed == _deed_for(test):
            foreseen = await run_in_threadpool(_foreseen, test, deed, result, evidence.name, last)
            values = {"stream": stream, "test": test, "deed": deed, "form": form, "given": given}
            values |= dict(zip(("finding", "verdict"), foreseen, strict=True))
            return render(request, "result_review.html", 200, **values)
        return go_to(f"/ui/tests/{test.id}")
    return _page(request, form, stream, test, deed)


def _add_routes(deed: Deed) -> None:
    @router.get(f"/tests/{{id}}/{deed}")
    def ask(request: Request, context: AnyRole, id: str) -> Response:
        return _ask(request, context, id, deed)

    @router.post(f"/tests/{{id}}/{deed}")
    async def take(request: Request, context: AnyRole, id: str) -> Response:
        return await _take(request, context, id, deed)


_add_routes("finish")
_add_routes("look")
_add_routes("correct")
