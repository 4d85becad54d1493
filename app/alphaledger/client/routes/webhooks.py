"""A stream's webhooks, and the messages that they send."""

from collections.abc import Sequence

from alphaledger.client.calls import Call, given, listing, path
from alphaledger.client.methods import answered, paged
from alphaledger.contract import Page
from alphaledger.contract.webhooks import (
    Delivery,
    DeliveryStatus,
    NewWebhook,
    Redelivered,
    WebhookInfo,
)
from alphaledger.core.errors import NotFound
from alphaledger.core.limits import MAX_PAGE

_WEBHOOK = WebhookInfo.model_validate_json


def _at(stream: str, webhook_id: str, action: str = "") -> str:
    return path("/streams/{}/webhooks", stream) + path("/{}", webhook_id) + action


class WebhookRoutes:
    @answered
    def create_webhook(
        self,
        stream: str,
        url: str,
        events: Sequence[str] | None = None,
        *,
        description: str | None = None,
    ) -> Call[NewWebhook]:
        """Have the stream's events posted to `url`. The answer's `secret` is shown this once."""
        return Call(
            "POST",
            path("/streams/{}/webhooks", stream),
            NewWebhook.model_validate_json,
            body=given(url=url, events=events, description=description),
            repeatable=False,
            if_lost="A webhook may have been made. List them, and delete any with a lost secret.",
        )

    @paged
    def webhooks(self, stream: str) -> Call[Page[WebhookInfo]]:
        """Iterate over the stream's webhooks, without their secrets."""
        where = path("/streams/{}/webhooks", stream)
        return Call("GET", where, Page[WebhookInfo].model_validate_json)

    @answered
    def webhook(self, stream: str, webhook_id: str) -> Call[WebhookInfo]:
        """A webhook, and how its deliveries stand."""
        return Call("GET", _at(stream, webhook_id), _WEBHOOK)

    @answered
    def disable_webhook(self, stream: str, webhook_id: str) -> Call[WebhookInfo]:
        """Stop a webhook's messages until it is enabled again."""
        return Call("POST", _at(stream, webhook_id, "/disable"), _WEBHOOK)

    @answered
    def enable_webhook(self, stream: str, webhook_id: str) -> Call[WebhookInfo]:
        """Let a disabled webhook send again."""
        return Call("POST", _at(stream, webhook_id, "/enable"), _WEBHOOK)

    @answered
    def delete_webhook(self, stream: str, webhook_id: str) -> Call[WebhookInfo]:
        """Delete a webhook and its messages, and return it as it was."""
        advice = "It may have been deleted. The list of webhooks will show."
        return Call("DELETE", _at(stream, webhook_id), _WEBHOOK, echo=NotFound, if_lost=advice)

    @answered
    def test_webhook(self, stream: str, webhook_id: str) -> Call[Delivery]:
        """Queue a trial message. `deliveries` shows what became of it."""
        return Call("POST", _at(stream, webhook_id, "/test"), Delivery.model_validate_json)

    @paged
    def deliveries(
        self,
        stream: str,
        webhook_id: str,
        *,
        status: DeliveryStatus | None = None,
        page_size: int = MAX_PAGE,
    ) -> Call[Page[Delivery]]:
        """Iterate over a webhook's messages, newest first."""
        return listing(_at(stream, webhook_id, "/deliveries"), Delivery, page_size, status=status)

    @answered
    def redeliver(
        self, stream: str, webhook_id: str, delivery: str | None = None
    ) -> Call[Redelivered]:
        """Queue one message again, by its id; or else every one that has failed."""
        where = _at(stream, webhook_id, "/redeliver")
        return Call("POST", where, Redelivered.model_validate_json, body=given(delivery=delivery))
