"""Webhooks as Prometheus sees them. Readers may see these, so they name no receiver."""

from collections.abc import Iterable, Iterator

from prometheus_client import Counter
from prometheus_client.core import GaugeMetricFamily
from sqlalchemy import Connection

from alphaledger.ledger.reads.queries import Standing
from alphaledger.webhooks import records

ATTEMPTS = Counter(
    "alphaledger_webhook_attempts", "Attempts to send a message.", ["outcome"], registry=None
)
_COUNTS = {
    "pending": "Messages that await an attempt.",
    "failed": "Messages whose attempts have run out.",
    "behind": "Events of the ledger that it has yet to read.",
}
_STATUSES = {"failing": "1 while every attempt fails.", "disabled": "1 while it is disabled."}


class WebhookGauges:
    def __init__(self, connection: Connection, streams: Iterable[Standing], sending: bool) -> None:
        by_id = {stream.record.id: stream for stream in streams}
        self._sending = sending
        self._webhooks = [
            webhook.shown(connection, by_id[webhook.stream_id])
            for webhook in records.find_webhooks(connection)
            if webhook.stream_id in by_id
        ]

    def collect(self) -> Iterator[GaugeMetricFamily]:
        meaning = "0 if this server is set to send no webhooks."
        yield GaugeMetricFamily("alphaledger_webhooks_sending", meaning, self._sending)
        for name, meaning in (_COUNTS | _STATUSES).items():
            labels = ["stream", "webhook"]
            family = GaugeMetricFamily(f"alphaledger_webhook_{name}", meaning, labels=labels)
            for webhook in self._webhooks:
                value = getattr(webhook, name) if name in _COUNTS else webhook.status == name
                family.add_metric([webhook.stream, webhook.id], value)
            yield family
