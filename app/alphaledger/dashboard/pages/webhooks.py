"""A stream's webhooks, and what each has been sent."""

from fastapi import Request, Response
from starlette.concurrency import run_in_threadpool

from alphaledger.contract.webhooks import DEFAULT_EVENTS, EVENTS, DeliveryStatus
from alphaledger.core.errors import InvalidInput
from alphaledger.dashboard.forms import GET_AND_POST, form_of
from alphaledger.dashboard.rendering import go_to, page_router, render
from alphaledger.service.web.routes import Admin, NumberCursor
from alphaledger.webhooks.registry import Webhooks

router = page_router()
_DELIVERIES = 30


def _webhooks(request: Request) -> Webhooks:
    webhooks: Webhooks = request.app.state.webhooks
    return webhooks


@router.api_route("/streams/{name}/webhooks", methods=GET_AND_POST)
async def webhooks_page(request: Request, context: Admin, name: str) -> Response:
    form, webhooks = await form_of(request), _webhooks(request)
    stream = await run_in_threadpool(context.stream, name)
    if form.is_sent:
        with form.checking():
            events = [event for event in EVENTS if form.text(event)]
            given = (name, form.text("url") or "", events, form.text("description"))
            made, _ = await run_in_threadpool(webhooks.create, context.caller, *given)
            return render(request, "webhook_made.html", 201, stream=stream, webhook=made)
    else:
        ticked = ["variant.decided"] if stream.record.wins_only else DEFAULT_EVENTS
        form.values = dict.fromkeys(ticked, "on")
    found = await run_in_threadpool(webhooks.all, context.caller, name)
    values = {"form": form, "stream": stream, "webhooks": found, "events": EVENTS}
    # In a thread, since its tabs read the database.
    return await run_in_threadpool(render, request, "webhooks.html", **values)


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
    values = {"stream": context.stream(name), "webhook": webhooks.get(*which), "shown": status}
    deliveries = webhooks.deliveries(*which, status, cursor, _DELIVERIES)
    return render(request, "webhook.html", deliveries=deliveries, cursor=cursor, **values)


@router.post("/streams/{name}/webhooks/{id}")
async def change_webhook(request: Request, context: Admin, name: str, id: str) -> Response:
    form, webhooks, which = await form_of(request), _webhooks(request), (context.caller, name, id)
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
