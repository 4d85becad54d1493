"""`alphaledger report`."""

import textwrap
from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated

import typer

from alphaledger.cli.answers import AsJson, StreamName, connect, print_answer
from alphaledger.cli.terminal import print_table, printable
from alphaledger.cli.url_flags import DEFAULT_SERVER, ServerUrl, Token
from alphaledger.wording.figures import figure, lift, signed

if TYPE_CHECKING:
    from alphaledger.contract.report import Report, ReportedTest

app = typer.Typer()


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
    """Report what a period's wins are worth, and what they cost."""
    with connect(url, token) as client:
        found = client.report(name, since=since, until=until, team=team)
    if as_json:
        print_answer(found, as_json)
    else:
        print_report(found)


def print_report(found: "Report") -> None:
    from alphaledger.wording.reports import counts_shown

    limits = (("team", found.team), ("from", found.since), ("through", found.until))
    said = "".join(f", {word} {value}" for word, value in limits if value)
    typer.echo(printable(f"Report on {found.stream}{said}"))
    neutral = found.wording == "neutral"
    worth = None if neutral else found.worth
    if worth:
        _paragraph(worth.summary)
    typer.echo()
    columns = counts_shown(found)
    rows = [(team.team or "(no team)", team) for team in found.teams if len(found.teams) > 1]
    print_table(
        ["team", *columns],
        (
            [label, *(f"{getattr(counts, column):,}" for column in columns)]
            for label, counts in (*rows, (found.team or "All", found.counts))
        ),
    )
    if "undirected" in columns:
        _paragraph("An undirected discovery came with no estimate, so it may be a win or a loss.")
    _paragraph(found.uncorrected.summary, worth.uncorrected_summary if worth else None)
    if found.shipped:
        _paragraph(found.shipped.summary)
        _print_tests(found.shipped.unproven)
    _paragraph(found.sample_size.summary)
    _paragraph(found.promise, found.scope, *found.caveats)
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


def _print_tests(tests: Sequence["ReportedTest"]) -> None:
    if tests:
        typer.echo()
        print_table(
            ["test", "estimate", "evidence", "level"],
            (
                [
                    test.name,
                    signed(test.estimate) if test.lift is None else lift(test.lift),
                    figure(test.e_value if test.p_value is None else test.p_value),
                    figure(test.alpha_t),
                ]
                for test in tests
            ),
        )


def _paragraph(*sentences: str | None) -> None:
    text = " ".join(filter(None, sentences))
    typer.echo("\n" + textwrap.fill(printable(text), 100, break_on_hyphens=False))
