"""A stream's webhooks, and the messages that they send."""

from collections.abc import Sequence

from alphaledger.client.calls import ServiceCall, given, listing, path
from alphaledger.client.methods import answered, paged
from alphaledger.contract import Page
from alphaledger.contract.webhooks import (
    OVERLAP_SECONDS,
    Delivery,
    DeliveryStatus,
    NewWebhook,
    Redelivered,
    WebhookInfo,
)
from alphaledger.core.errors import NotFound
from alphaledger.core.limits import MAX_PAGE


def _at(stream: str, webhook_id: str, action: str = "") -> str:
    return path("/streams/{}/webhooks", stream) + path("/{}", webhook_id) + action


class WebhookRoutes:
    """These calls need an admin of the stream."""

    @answered
    def create_webhook(
        self,
        stream: str,
        url: str,
        events: Sequence[str] | None = None,
        *,
        description: str | None = None,
    ) -> ServiceCall[NewWebhook]:
        """Have the stream's events posted to a URL. A repeat within an hour makes no second one.

        Args:
            stream: The stream's name.
            url: Where to post each message.
            events: Their names, such as `test.discovery`. By default, the `test.` events but
                `test.looked`.
            description: A note of what it is for.

        Returns:
            The webhook, with the `secret` that signs its messages. No list shows that.

        Raises:
            NotFound: There is no such stream.
            InvalidInput: The URL is malformed or not public, or an event is unknown.
            Refused: The stream has as many webhooks as it may.
        """
        body = given(url=url, events=events, description=description)
        return ServiceCall("POST", path("/streams/{}/webhooks", stream), NewWebhook, body=body)

    @answered
    def rotate_webhook_secret(
        self, stream: str, webhook_id: str, *, overlap_seconds: int = OVERLAP_SECONDS
    ) -> ServiceCall[NewWebhook]:
        """Give a webhook a new secret.

        Args:
            stream, webhook_id: The stream's name, and the webhook's id.
            overlap_seconds: For so long, earlier secrets sign its messages too.

        Returns:
            The webhook, with its new `secret`.

        Raises:
            NotFound: There is no such stream or webhook.
            Refused: Ten earlier secrets are still signing.
        """
        where, body = _at(stream, webhook_id, "/rotate"), {"overlap_seconds": overlap_seconds}
        return ServiceCall("POST", where, NewWebhook, body=body)

    @paged
    def webhooks(self, stream: str) -> ServiceCall[Page[WebhookInfo]]:
        """Iterate over a stream's webhooks.

        Args:
            stream: The stream's name.

        Yields:
            Each webhook, oldest first, without its secret.

        Raises:
            NotFound: There is no such stream.
        """
        return ServiceCall("GET", path("/streams/{}/webhooks", stream), Page[WebhookInfo])

    @answered
    def webhook(self, stream: str, webhook_id: str) -> ServiceCall[WebhookInfo]:
        """Read a webhook.

        Args:
            stream, webhook_id: The stream's name, and the webhook's id.

        Returns:
            The webhook, and how its messages are faring.

        Raises:
            NotFound: There is no such stream or webhook.
        """
        return ServiceCall("GET", _at(stream, webhook_id), WebhookInfo)

    @answered
    def disable_webhook(self, stream: str, webhook_id: str) -> ServiceCall[WebhookInfo]:
        """Stop a webhook's messages until it is enabled again.

        Args:
            stream, webhook_id: The stream's name, and the webhook's id.

        Returns:
            The webhook.

        Raises:
            NotFound: There is no such stream or webhook.
        """
        return ServiceCall("POST", _at(stream, webhook_id, "/disable"), WebhookInfo)

    @answered
    def enable_webhook(self, stream: str, webhook_id: str) -> ServiceCall[WebhookInfo]:
        """Let a disabled webhook send again, beginning with what it missed.

        Args:
            stream, webhook_id: The stream's name, and the webhook's id.

        Returns:
            The webhook.

        Raises:
            NotFound: There is no such stream or webhook.
        """
        return ServiceCall("POST", _at(stream, webhook_id, "/enable"), WebhookInfo)

    @answered
    def delete_webhook(self, stream: str, webhook_id: str) -> ServiceCall[WebhookInfo]:
        """Delete a webhook and its messages.

        Args:
            stream, webhook_id: The stream's name, and the webhook's id.

        Returns:
            The webhook as it was.

        Raises:
            NotFound: There is no such stream or webhook.
        """
        advice = "It may have been deleted. The list of webhooks will show."
        where = _at(stream, webhook_id)
        return ServiceCall(
            "DELETE", where, WebhookInfo, error_if_done=NotFound, advice_if_lost=advice
        )

    @answered
    def test_webhook(self, stream: str, webhook_id: str) -> ServiceCall[Delivery]:
        """Queue a trial message, which is tried once.

        Args:
            stream, webhook_id: The stream's name, and the webhook's id.

        Returns:
            The message. `deliveries` shows what became of it.

        Raises:
            NotFound: There is no such stream or webhook.
            Refused: The webhook is disabled, or the server sends no webhooks.
        """
        return ServiceCall("POST", _at(stream, webhook_id, "/test"), Delivery)

    @paged
    def deliveries(
        self,
        stream: str,
        webhook_id: str,
        *,
        status: DeliveryStatus | None = None,
        page_size: int = MAX_PAGE,
    ) -> ServiceCall[Page[Delivery]]:
        """Iterate over a webhook's messages.

        Args:
            stream, webhook_id: The stream's name, and the webhook's id.
            status: Only those that are `pending`, `delivered` or `failed`.
            page_size: How many to fetch at a time.

        Yields:
            Each message, newest first.

        Raises:
            NotFound: There is no such stream or webhook.
        """
        return listing(_at(stream, webhook_id, "/deliveries"), Delivery, page_size, status=status)

    @answered
    def redeliver(
        self, stream: str, webhook_id: str, delivery: str | None = None
    ) -> ServiceCall[Redelivered]:
        """Queue messages again, with the same ids and bodies.

        Args:
            stream, webhook_id: The stream's name, and the webhook's id.
            delivery: A message's id. By default, every one whose last attempt failed.

        Returns:
            How many were queued.

        Raises:
            NotFound: There is no such stream, webhook or message.
            Refused: The webhook is disabled.
        """
        where = _at(stream, webhook_id, "/redeliver")
        return ServiceCall("POST", where, Redelivered, body=given(delivery=delivery))
