"""`alphaledger webhook …`. These work through a server, and need an admin's token."""

import time
from itertools import islice
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from alphaledger.cli.answers import print_answer, print_answers, with_client
from alphaledger.cli.flags import AsJson, StreamName
from alphaledger.cli.terminal import in_words, print_remarks
from alphaledger.core.errors import Unavailable

if TYPE_CHECKING:
    from alphaledger.client import Client
    from alphaledger.contract.webhooks import NewWebhook

app = typer.Typer(
    name="webhook", help="Have a stream's events sent to a URL.", no_args_is_help=True
)

WebhookId = Annotated[str, typer.Argument(help="The id that `webhook list` shows.")]
_TRIAL_SECONDS = 40


@app.command()
@with_client
def create(
    client: "Client",
    stream: StreamName,
    receiver: Annotated[str, typer.Argument(help="The URL to POST each message to.")],
    event: Annotated[
        list[str] | None,
        typer.Option(
            help="Such as variant.decided. Repeatable. By default, the test events but test.looked."
        ),
    ] = None,
    description: Annotated[str | None, typer.Option(help="A note of what it is for.")] = None,
    as_json: AsJson = False,
) -> None:
    """Register a receiver, and print the secret that its messages are signed with."""
    made = client.create_webhook(stream, receiver, event or None, description=description)
    _print_secret(made, as_json, f"Made webhook {made.id}.")


@app.command()
@with_client
def rotate(
    client: "Client",
    stream: StreamName,
    id: WebhookId,
    overlap_seconds: Annotated[
        int, typer.Option(help="For so long, the old secret signs messages too.")
    ] = 86400,
    as_json: AsJson = False,
) -> None:
    """Give a webhook a new secret, and print it."""
    made = client.rotate_webhook_secret(stream, id, overlap_seconds=overlap_seconds)
    until = f"until {in_words(made.old_secrets_until)}" if made.old_secrets_until else "no more"
    _print_secret(made, as_json, f"The old secret signs {until}.")


def _print_secret(webhook: "NewWebhook", as_json: bool, said: str) -> None:
    if as_json:
        print_answer(webhook, as_json)
        return
    typer.echo(webhook.secret)
    typer.echo(f"{said} Keep this secret: no list shows it.", err=True)
    print_remarks("Warning", webhook.warnings)


@app.command("list")
@with_client
def list_webhooks(client: "Client", stream: StreamName, as_json: AsJson = False) -> None:
    """List a stream's webhooks, and how each is doing."""
    columns = ("id", "status", "pending", "failed", "url", "description", "last_error")
    print_answers(client.webhooks(stream), as_json, *columns)


@app.command("test")
@with_client
def send_trial(client: "Client", stream: StreamName, id: WebhookId) -> None:
    """Send a trial message, and wait to say if it arrived."""
    trial, ends = client.test_webhook(stream, id), time.monotonic() + _TRIAL_SECONDS
    while trial.status == "pending" and time.monotonic() < ends:
        time.sleep(0.3)
        latest = islice(client.deliveries(stream, id), 1000)
        trial = next((found for found in latest if found.id == trial.id), trial)
    if trial.status != "delivered":
        raise Unavailable(trial.error or "The message is still queued. See `webhook deliveries`.")
    typer.echo(f"The message arrived: the receiver answered {trial.response_status}.")


@app.command()
@with_client
def deliveries(
    client: "Client",
    stream: StreamName,
    id: WebhookId,
    status: Annotated[
        Literal["pending", "delivered", "failed"] | None,
        typer.Option(help="Only messages that are pending, delivered or failed."),
    ] = None,
    limit: Annotated[int, typer.Option(min=1, max=10**9, help="The most to show.")] = 20,
    as_json: AsJson = False,
) -> None:
    """List a webhook's messages, newest first."""
    found = islice(client.deliveries(stream, id, status=status), limit)
    print_answers(found, as_json, "id", "type", "test_id", "status", "attempts", "error")


@app.command()
@with_client
def redeliver(
    client: "Client",
    stream: StreamName,
    id: WebhookId,
    delivery: Annotated[
        str | None, typer.Argument(help="A message's id. By default, all that have failed.")
    ] = None,
) -> None:
    """Send messages again, with the same ids."""
    typer.echo(f"Messages queued: {client.redeliver(stream, id, delivery).queued}.")


@app.command()
@with_client
def disable(client: "Client", stream: StreamName, id: WebhookId) -> None:
    """Stop sending, until the webhook is enabled."""
    typer.echo(f"Webhook {client.disable_webhook(stream, id).id} is disabled.")


@app.command()
@with_client
def enable(client: "Client", stream: StreamName, id: WebhookId) -> None:
    """Send again, beginning with what the webhook missed."""
    typer.echo(f"Webhook {client.enable_webhook(stream, id).id} is enabled.")


@app.command()
@with_client
def delete(client: "Client", stream: StreamName, id: WebhookId) -> None:
    """Delete a webhook, with its secret and all that it has not yet sent."""
    typer.echo(f"Webhook {client.delete_webhook(stream, id).id} is deleted.")
