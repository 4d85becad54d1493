"""Webhooks and deliveries as admins see them."""

import json
from dataclasses import asdict
from typing import Any

from pydantic import BaseModel
from sqlalchemy import Connection

from alphaledger.contract.webhooks import Delivery, WebhookInfo
from alphaledger.ledger.reads.queries import Standing
from alphaledger.webhooks.records import DeliveryRecord, WebhookRecord, count_deliveries, deliveries


def _members(shape: type[BaseModel], record: WebhookRecord | DeliveryRecord) -> dict[str, Any]:
    return {name: value for name, value in asdict(record).items() if name in shape.model_fields}


def webhook(connection: Connection, stream: Standing, record: WebhookRecord) -> WebhookInfo:
    counts = {
        status: count_deliveries(connection, record.its_deliveries, deliveries.c.status == status)
        for status in ("pending", "failed")
    }
    health = "failing" if record.failing_since else "active"
    derived = {
        "stream": stream.record.name,
        "events": json.loads(record.events),
        "status": "disabled" if record.disabled_at else health,
        "old_secrets_until": max(record.overlapping_secrets().values(), default=None),
        "behind": max(stream.head.seq - record.read_seq, 0),
    }
    return WebhookInfo.model_validate(_members(WebhookInfo, record) | derived | counts)


def delivery(record: DeliveryRecord) -> Delivery:
    message = json.loads(record.body)
    subject = "experiment_id" if "variant" in message else "test_id"
    about = {"test_id": None, subject: message["data"].get("id"), "text": message["text"]}
    return Delivery.model_validate(
        _members(Delivery, record) | about | {"next_attempt_at": record.due_at}
    )
