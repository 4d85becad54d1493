"""`alphaledger token …`. These work on the database itself, so they need no token."""

import re
from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import TYPE_CHECKING, Annotated

import typer

from alphaledger.cli.database import open_to_write, operator
from alphaledger.cli.flags import DatabaseUrl
from alphaledger.cli.terminal import print_remarks, print_table
from alphaledger.core.errors import InvalidInput
from alphaledger.ledger.access.rights import OWNER, Role
from alphaledger.ledger.storage import clock
from alphaledger.server import DEFAULT_DATABASE

if TYPE_CHECKING:
    from alphaledger.ledger.access.tokens import Tokens

app = typer.Typer(
    name="token", help="Create, list, revoke and expire access tokens.", no_args_is_help=True
)

TokenId = Annotated[str, typer.Argument(help="The id that `token list` shows.")]
_WHEN = "A span such as 90d, 12h or 30m; a time such as 2030-01-31T09:00:00Z; or never."
_SECONDS = {"s": 1, "m": 60, "h": 3600, "d": 86400}


@contextmanager
def _tokens(url: str, *, writing: bool = True, create: bool = False) -> Iterator["Tokens"]:
    from alphaledger.ledger.access.tokens import Tokens
    from alphaledger.ledger.storage.read_only import open_read_only

    with closing(open_to_write(url, create=create) if writing else open_read_only(url)) as database:
        yield Tokens(database)


def _expiry(when: str) -> str | None:
    if span := re.fullmatch(r"([0-9]{1,9})([smhd])", when):
        return clock.after(clock.now(), int(span[1]) * _SECONDS[span[2]])
    try:
        return None if when == "never" else clock.parse(when, "expires")
    except InvalidInput:
        raise InvalidInput(f"{when!r} is not an expiry. {_WHEN}") from None


@app.command()
def create(
    role: Annotated[Role, typer.Option(help="What the token may do.")],
    team: Annotated[str, typer.Option(help="The team whose tests it starts.")] = "",
    all_teams: Annotated[
        bool, typer.Option("--all-teams", help="Let a writer act for any team that it names.")
    ] = False,
    stream: Annotated[
        list[str] | None, typer.Option(help="Limit it to this stream. Repeatable.")
    ] = None,
    name: Annotated[str | None, typer.Option(help="A note of who holds it.")] = None,
    expires: Annotated[str, typer.Option(help=_WHEN)] = "never",
    database_url: DatabaseUrl = DEFAULT_DATABASE,
) -> None:
    """Make a token, and print it alone. From the first token on, every caller needs one."""
    expires_at = _expiry(expires)
    with _tokens(database_url, create=True) as tokens:
        first = tokens.is_open()
        secret, token = tokens.create(
            operator(),
            role,
            team=team,
            streams=stream or None,
            name=name,
            expires_at=expires_at,
            all_teams=all_teams,
        )
        warnings = tokens.warnings(token)
    typer.echo(secret)
    typer.echo(f"Made {token.role} token {token.id}. It cannot be shown again.", err=True)
    print_remarks("Warning", warnings)
    if first:  # If the URL was mistyped, the real service is still open. Say where this went.
        typer.echo(f"It is the first in {tokens.place}, which now needs tokens.", err=True)


@app.command("list")
def list_tokens(database_url: DatabaseUrl = DEFAULT_DATABASE) -> None:
    """List the tokens, without their secrets."""
    with _tokens(database_url, writing=False) as tokens:
        found = tokens.all(OWNER)
    rows = []
    for token in found:
        team = f"{token.team} (acts for all)".strip() if token.all_teams else token.team or None
        scope = ",".join(token.scope or ["all"])
        rows.append((token.id, token.role, team, scope, token.status, token.expires_at, token.name))
    print_table(("id", "role", "team", "streams", "status", "expires", "name"), rows)


@app.command()
def log(
    limit: Annotated[int, typer.Option(min=1, max=10**9, help="The most to show.")] = 100,
    database_url: DatabaseUrl = DEFAULT_DATABASE,
) -> None:
    """List who made, changed or ended each token and webhook, and who signed on, newest first."""
    with _tokens(database_url, writing=False) as tokens:
        found = tokens.access_log(OWNER, None, limit)
    columns = ("at", "action", "subject", "by", "by_name", "stream", "note")
    print_table(columns, ([getattr(entry, name) for name in columns] for entry in found))


@app.command()
def revoke(id: TokenId, database_url: DatabaseUrl = DEFAULT_DATABASE) -> None:
    """Revoke a token for good. Once this returns, no replica accepts it."""
    with _tokens(database_url) as tokens:
        typer.echo(f"Token {tokens.revoke(operator(), id).id} is revoked.")


@app.command()
def expire(
    id: TokenId,
    when: Annotated[str, typer.Argument(help=_WHEN)],
    database_url: DatabaseUrl = DEFAULT_DATABASE,
) -> None:
    """Set or lift a token's expiry."""
    with _tokens(database_url) as tokens:
        token = tokens.expire(operator(), id, _expiry(when))
    typer.echo(
        f"Token {token.id} is {token.status}, with the expiry {token.expires_at or 'never'}."
    )
