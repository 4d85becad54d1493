"""`alphaledger report`."""

import textwrap
from typing import TYPE_CHECKING, Annotated

import typer

from alphaledger.cli.answers import AsJson, StreamName, connect, print_answer
from alphaledger.cli.places import DEFAULT_SERVER, ServerUrl, Token
from alphaledger.cli.terminal import print_table, printable

if TYPE_CHECKING:
    from alphaledger.contract.report import Report

app = typer.Typer()

_ALWAYS = ("tests", "wins", "losses", "inconclusive")
_IF_ANY = ("undirected", "undecided", "running", "abandoned", "abstained", "corrected")


@app.command()
def report(
    name: StreamName,
    since: Annotated[str | None, typer.Option(help="Tests started on or after this date.")] = None,
    until: Annotated[str | None, typer.Option(help="Tests started on or before it.")] = None,
    team: Annotated[str | None, typer.Option(help="Only this team's tests.")] = None,
    as_json: AsJson = False,
    url: ServerUrl = DEFAULT_SERVER,
    token: Token = None,
) -> None:
    """Report a period's wins, losses, costs and corrections, with a methods paragraph."""
    with connect(url, token) as client:
        found = client.report(name, since=since, until=until, team=team)
    if as_json:
        print_answer(found, as_json)
    else:
        _print(found)


def _print(found: "Report") -> None:
    limits = (("team", found.team), ("from", found.since), ("through", found.until))
    said = "".join(f", {word} {value}" for word, value in limits if value)
    typer.echo(printable(f"Report on {found.stream}{said}") + "\n")
    columns = [*_ALWAYS, *(name for name in _IF_ANY if getattr(found.counts, name))]
    rows = [(team.team or "(no team)", team) for team in found.teams if len(found.teams) > 1]
    print_table(
        ["team", *columns],
        (
            [label, *(f"{getattr(counts, column):,}" for column in columns)]
            for label, counts in (*rows, (found.team or "All", found.counts))
        ),
    )
    if found.counts.undirected:
        _paragraph("An undirected discovery came with no estimate, so it may be a win or a loss.")
    for text in (found.scope, found.uncorrected.summary, found.sample_size.summary):
        _paragraph(text)
    if found.corrections:
        typer.echo("\nCorrections")
        print_table(
            ["date", "test", "was", "is", "overpaid", "reason"],
            (
                [
                    *(f"{made.at:%Y-%m-%d}", made.name, made.verdict_before),
                    "withdrawn" if made.withdrawn else made.verdict,
                    *("yes" if made.overpaid else "no", made.reason),
                ]
                for made in found.corrections
            ),
        )
    _paragraph(f"Methods. {found.methods}")
    for place, citation in enumerate(found.citations, 1):
        _paragraph(f"[{place}] {citation}")


def _paragraph(text: str) -> None:
    typer.echo("\n" + textwrap.fill(printable(text), 100, break_on_hyphens=False))
