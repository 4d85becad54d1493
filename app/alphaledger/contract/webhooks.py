"""The answers about webhooks."""

from datetime import datetime
from typing import Literal

from pydantic import Field

from alphaledger.contract.base import Answer

EVENTS = {
    "test.started": "A test started, and has its level.",
    "test.looked": "A sequential test had a look at its data so far.",
    "test.finished": "A test ended with a result, whether a discovery or not.",
    "test.decided": "A test that had ended earlier was decided, or its decision became final.",
    "test.discovery": "A test became a discovery: at its finish, later, or by a correction.",
    "test.abandoned": "A test ended with no result.",
    "test.corrected": "A test's result was corrected or withdrawn.",
    "test.overdue": "A running test passed its deadline.",
    "variant.decided": "The decision for a variant of an experiment changed.",
}
# Receivers were written for this list, so a new kind of message must be asked for by name.
DEFAULT_EVENTS = (
    *("test.started", "test.finished", "test.decided", "test.discovery"),
    *("test.abandoned", "test.corrected", "test.overdue"),
)
OVERLAP_SECONDS = 86400  # By default, for so long a replaced secret goes on signing.
DeliveryStatus = Literal["pending", "delivered", "failed"]


class WebhookInfo(Answer):
    """A webhook, and how its messages are faring."""

    id: str
    stream: str
    url: str
    events: list[str]
    description: str | None
    status: Literal["active", "failing", "disabled"]
    created_at: datetime
    disabled_at: datetime | None
    disabled_reason: str | None
    failing_since: datetime | None = Field(description="Every attempt since then has failed.")
    last_error: str | None
    pending: int = Field(description="Messages that await an attempt.")
    failed: int = Field(description="Messages whose attempts have run out.")
    behind: int = Field(description="Events of the ledger that it has yet to read.")
    old_secrets_until: datetime | None = Field(
        None, description="Until then, messages are signed with an earlier secret too."
    )


class NewWebhook(WebhookInfo):
    """A webhook with its new secret."""

    secret: str = Field(description="The key of its signatures. It is shown this once.")
    warnings: list[str] = []


class Delivery(Answer):
    """One message to a webhook, and its attempts."""

    id: str = Field(description="The `webhook-id` header, the same at each attempt.")
    type: str
    test_id: str | None
    experiment_id: str | None = None
    text: str
    status: DeliveryStatus
    attempts: int
    created_at: datetime
    last_attempt_at: datetime | None
    next_attempt_at: datetime | None
    response_status: int | None = Field(description="The receiver's last HTTP status.")
    error: str | None


class Redelivered(Answer):
    """How many messages were queued again."""

    queued: int
