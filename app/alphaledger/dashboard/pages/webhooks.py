"""A stream's webhooks, and what each has been sent."""

from fastapi import APIRouter, Request, Response
from starlette.concurrency import run_in_threadpool

from alphaledger.contract.webhooks import DEFAULT_EVENTS, EVENTS, DeliveryStatus
from alphaledger.core.errors import InvalidInput
from alphaledger.dashboard.forms import Form, posted
from alphaledger.dashboard.rendering import go_to, render
from alphaledger.service.context import Context
from alphaledger.service.web.routes import Admin, NumberCursor
from alphaledger.webhooks.registry import Webhooks

router = APIRouter()
_DELIVERIES = 30


def _webhooks(request: Request) -> Webhooks:
    webhooks: Webhooks = request.app.state.webhooks
    return webhooks


def _list(request: Request, context: Context, name: str, form: Form) -> Response:
    found = _webhooks(request).all(context.caller, name)
    values = {"stream": context.stream(name), "webhooks": found, "events": EVENTS}
    return render(request, "webhooks.html", form=form, **values)


@router.get("/streams/{name}/webhooks")
def webhooks_page(request: Request, context: Admin, name: str) -> Response:
    ticked = ["variant.decided"] if context.stream(name).record.wins_only else DEFAULT_EVENTS
    return _list(request, context, name, Form(dict.fromkeys(ticked, "on")))


@router.post("/streams/{name}/webhooks")
async def add_webhook(request: Request, context: Admin, name: str) -> Response:
    form = await posted(request)
    stream = await run_in_threadpool(context.stream, name)
    with form.checking():
        events = [event for event in EVENTS if form.text(event)]
        given = (name, form.text("url") or "", events, form.text("description"))
        made, _ = await run_in_threadpool(_webhooks(request).create, context.caller, *given)
        return render(request, "webhook_made.html", 201, stream=stream, webhook=made)
    return await run_in_threadpool(_list, request, context, name, form)


@router.get("/streams/{name}/webhooks/{id}")
def webhook_page(
    request: Request,
    context: Admin,
    name: str,
    id: str,
    status: DeliveryStatus | None = None,
    cursor: NumberCursor = None,
) -> Response:
    webhooks, which = _webhooks(request), (context.caller, name, id)
    return render(
        request,
        "webhook.html",
        stream=context.stream(name),
        webhook=webhooks.get(*which),
        deliveries=webhooks.deliveries(*which, status, cursor, _DELIVERIES),
        shown=status,
        cursor=cursor,
    )


@router.post("/streams/{name}/webhooks/{id}")
async def change_webhook(request: Request, context: Admin, name: str, id: str) -> Response:
    form, webhooks, which = await posted(request), _webhooks(request), (context.caller, name, id)
    plain = {"test": webhooks.test, "disable": webhooks.disable, "enable": webhooks.enable}
    if form.step == "delete":
        await run_in_threadpool(webhooks.delete, *which)
        return go_to(f"/ui/streams/{name}/webhooks")
    if form.step == "rotate":
        rotated = await run_in_threadpool(webhooks.rotate, *which)
        stream = await run_in_threadpool(context.stream, name)
        return render(request, "webhook_made.html", stream=stream, webhook=rotated)
    if form.step == "redeliver" or form.text("delivery"):
        await run_in_threadpool(webhooks.redeliver, *which, form.text("delivery"))
    elif form.step in plain:
        await run_in_threadpool(plain[form.step], *which)
    else:
        raise InvalidInput("Press one of the page's buttons.", field="step")
    return go_to(f"/ui/streams/{name}/webhooks/{id}")
