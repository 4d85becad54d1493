"""A stream's webhooks. These routes need an admin, since a receiver's URL may be a secret."""

from typing import Annotated

from fastapi import Depends, Request, Response
from pydantic import ConfigDict, Field

from alphaledger.api.routing import Limit, answer, router_for
from alphaledger.contract import Page
from alphaledger.contract.webhooks import (
    EVENTS,
    OVERLAP_SECONDS,
    Delivery,
    DeliveryStatus,
    NewWebhook,
    Redelivered,
    WebhookInfo,
)
from alphaledger.core.errors import NotFound, Refused
from alphaledger.core.limits import MAX_NAME, MAX_PROSE
from alphaledger.service.bodies import Body
from alphaledger.service.web.routes import Admin, NumberCursor
from alphaledger.webhooks.registry import Webhooks

router = router_for("webhooks", NotFound, Refused)
_ALL, _ONE = "/streams/{name}/webhooks", "/streams/{name}/webhooks/{id}"
_RETRIED = {"model": NewWebhook, "description": "A retry: the same call, within an hour."}
_EventName = Annotated[str, Field(json_schema_extra={"enum": list(EVENTS)})]


class WebhookRequest(Body):
    model_config = ConfigDict(
        json_schema_extra={
            "examples": [{"url": "https://example.com/hook", "events": ["test.discovery"]}]
        }
    )

    url: str = Field(max_length=MAX_PROSE, description="Where to POST each message.")
    events: list[_EventName] | None = Field(
        None, max_length=100, description="By default, the test events but test.looked."
    )
    description: str | None = Field(None, max_length=MAX_NAME)


class Rotation(Body):
    overlap_seconds: int = Field(OVERLAP_SECONDS, ge=0, le=30 * 86400)


class Redelivery(Body):
    delivery: str | None = Field(None, description="By default, all whose last attempt failed.")


async def _registry(request: Request) -> Webhooks:
    webhooks: Webhooks = request.app.state.webhooks
    return webhooks


Registry = Annotated[Webhooks, Depends(_registry)]


def _with_secret(webhook: NewWebhook, status: int) -> Response:
    response = answer(webhook, status)
    response.headers["Cache-Control"] = "no-store"
    return response


@router.post(_ALL, status_code=201, response_model=NewWebhook, responses={200: _RETRIED})
def create_webhook(context: Admin, hooks: Registry, name: str, body: WebhookRequest) -> Response:
    """Have the stream's events sent to a URL from now on. The secret is shown this once."""
    made, is_new = hooks.create(context.caller, name, body.url, body.events, body.description)
    return _with_secret(made, 201 if is_new else 200)


@router.post(f"{_ONE}/rotate", response_model=NewWebhook)
def rotate_webhook_secret(
    context: Admin, hooks: Registry, name: str, id: str, body: Rotation | None = None
) -> Response:
    """Make a new secret. During the overlap, messages are signed with the old one too."""
    overlap = body.overlap_seconds if body else OVERLAP_SECONDS
    return _with_secret(hooks.rotate(context.caller, name, id, overlap), 200)


@router.get(_ALL, response_model=Page[WebhookInfo])
def list_webhooks(
    context: Admin, hooks: Registry, name: str, cursor: NumberCursor = None, limit: Limit = 100
) -> Response:
    """List the stream's webhooks, oldest first, without their secrets."""
    found, first = hooks.all(context.caller, name), int(cursor or 0)
    last = first + limit
    next_cursor = str(last) if len(found) > last else None
    return answer({"items": found[first:last], "next_cursor": next_cursor})


@router.get(_ONE, response_model=WebhookInfo)
def get_webhook(context: Admin, hooks: Registry, name: str, id: str) -> Response:
    """Read a webhook, and how its deliveries are going."""
    return answer(hooks.get(context.caller, name, id))


@router.delete(_ONE, response_model=WebhookInfo)
def delete_webhook(context: Admin, hooks: Registry, name: str, id: str) -> Response:
    """Delete a webhook, with its secret and all that it has not yet sent."""
    return answer(hooks.delete(context.caller, name, id))


@router.post(f"{_ONE}/disable", response_model=WebhookInfo)
def disable_webhook(context: Admin, hooks: Registry, name: str, id: str) -> Response:
    """Stop sending, until it is enabled."""
    return answer(hooks.disable(context.caller, name, id))


@router.post(f"{_ONE}/enable", response_model=WebhookInfo)
def enable_webhook(context: Admin, hooks: Registry, name: str, id: str) -> Response:
    """Send again, beginning with what it missed."""
    return answer(hooks.enable(context.caller, name, id))


@router.post(f"{_ONE}/test", status_code=202, response_model=Delivery)
def test_webhook(context: Admin, hooks: Registry, name: str, id: str) -> Response:
    """Queue a trial message. It is tried once, and the deliveries show what came of it."""
    return answer(hooks.test(context.caller, name, id), 202)


@router.get(f"{_ONE}/deliveries", response_model=Page[Delivery])
def list_deliveries(
    context: Admin,
    hooks: Registry,
    name: str,
    id: str,
    status: DeliveryStatus | None = None,
    cursor: NumberCursor = None,
    limit: Limit = 100,
) -> Response:
    """List a webhook's messages, newest first."""
    return answer(hooks.deliveries(context.caller, name, id, status, cursor, limit))


@router.post(f"{_ONE}/redeliver", status_code=202, response_model=Redelivered)
def redeliver(
    context: Admin, hooks: Registry, name: str, id: str, body: Redelivery | None = None
) -> Response:
    """Send a message again, with the same id and body; or all that have failed."""
    queued = hooks.redeliver(context.caller, name, id, body.delivery if body else None)
    return answer({"queued": queued}, 202)
