"""`alphaledger webhook …`. These work through a server, and need an admin's token."""

import time
from itertools import islice
from typing import Annotated, Literal

import typer

from alphaledger.cli.answers import AsJson, StreamName, connect, print_answer, print_answers
from alphaledger.cli.places import DEFAULT_SERVER, ServerUrl, Token
from alphaledger.core.errors import Unavailable

app = typer.Typer()
webhook_app = typer.Typer(help="Have a stream's events sent to a URL.", no_args_is_help=True)
app.add_typer(webhook_app, name="webhook")

WebhookId = Annotated[str, typer.Argument(help="The id that `webhook list` shows.")]
_TRIAL_SECONDS = 40


@webhook_app.command()
def create(
    stream: StreamName,
    receiver: Annotated[str, typer.Argument(help="The URL to POST each message to.")],
    event: Annotated[
        list[str] | None,
        typer.Option(help="Such as test.discovery. Repeatable. By default, all but test.looked."),
    ] = None,
    description: Annotated[str | None, typer.Option(help="A note of what it is for.")] = None,
    as_json: AsJson = False,
    url: ServerUrl = DEFAULT_SERVER,
    token: Token = None,
) -> None:
    """Register a receiver, and print the secret that its messages are signed with."""
    with connect(url, token) as client:
        made = client.create_webhook(stream, receiver, event or None, description=description)
    if as_json:
        print_answer(made, as_json)
    else:
        typer.echo(made.secret)
        typer.echo(f"Made webhook {made.id}. Its secret cannot be shown again.", err=True)


@webhook_app.command("list")
def list_webhooks(
    stream: StreamName,
    as_json: AsJson = False,
    url: ServerUrl = DEFAULT_SERVER,
    token: Token = None,
) -> None:
    """List a stream's webhooks, and how each is doing."""
    with connect(url, token) as client:
        columns = ("id", "status", "pending", "failed", "url", "description", "last_error")
        print_answers(client.webhooks(stream), as_json, *columns)


@webhook_app.command("test")
def send_trial(
    stream: StreamName, id: WebhookId, url: ServerUrl = DEFAULT_SERVER, token: Token = None
) -> None:
    """Send a trial message, and wait to say if it arrived."""
    with connect(url, token) as client:
        trial, ends = client.test_webhook(stream, id), time.monotonic() + _TRIAL_SECONDS
        while trial.status == "pending" and time.monotonic() < ends:
            time.sleep(0.3)
            latest = islice(client.deliveries(stream, id), 1000)
            trial = next((found for found in latest if found.id == trial.id), trial)
    if trial.status != "delivered":
        raise Unavailable(trial.error or "The message is still queued. See `webhook deliveries`.")
    typer.echo(f"The message arrived: the receiver answered {trial.response_status}.")


@webhook_app.command()
def deliveries(
    stream: StreamName,
    id: WebhookId,
    status: Annotated[
        Literal["pending", "delivered", "failed"] | None,
        typer.Option(help="Only messages that are pending, delivered or failed."),
    ] = None,
    limit: Annotated[int, typer.Option(min=1, max=10**9, help="The most to show.")] = 20,
    as_json: AsJson = False,
    url: ServerUrl = DEFAULT_SERVER,
    token: Token = None,
) -> None:
    """List a webhook's messages, newest first."""
    with connect(url, token) as client:
        found = islice(client.deliveries(stream, id, status=status), limit)
        print_answers(found, as_json, "id", "type", "test_id", "status", "attempts", "error")


@webhook_app.command()
def redeliver(
    stream: StreamName,
    id: WebhookId,
    delivery: Annotated[
        str | None, typer.Argument(help="A message's id. By default, all that have failed.")
    ] = None,
    url: ServerUrl = DEFAULT_SERVER,
    token: Token = None,
) -> None:
    """Send messages again, with the same ids."""
    with connect(url, token) as client:
        typer.echo(f"Messages queued: {client.redeliver(stream, id, delivery).queued}.")


@webhook_app.command()
def disable(
    stream: StreamName, id: WebhookId, url: ServerUrl = DEFAULT_SERVER, token: Token = None
) -> None:
    """Stop sending, until the webhook is enabled."""
    with connect(url, token) as client:
        typer.echo(f"Webhook {client.disable_webhook(stream, id).id} is disabled.")


@webhook_app.command()
def enable(
    stream: StreamName, id: WebhookId, url: ServerUrl = DEFAULT_SERVER, token: Token = None
) -> None:
    """Send again, beginning with what the webhook missed."""
    with connect(url, token) as client:
        typer.echo(f"Webhook {client.enable_webhook(stream, id).id} is enabled.")


@webhook_app.command()
def delete(
    stream: StreamName, id: WebhookId, url: ServerUrl = DEFAULT_SERVER, token: Token = None
) -> None:
    """Delete a webhook, with its secret and all that it has not yet sent."""
    with connect(url, token) as client:
        typer.echo(f"Webhook {client.delete_webhook(stream, id).id} is deleted.")
