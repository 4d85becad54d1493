"""`alphaledger report`."""

import textwrap
from typing import TYPE_CHECKING, Annotated

import typer

from alphaledger.cli.answers import print_answer, with_client
from alphaledger.cli.flags import AsJson, StreamName
from alphaledger.cli.terminal import in_words, print_table, printable
from alphaledger.wording.figures import figure, lift, signed

if TYPE_CHECKING:
    from alphaledger.client import Client
    from alphaledger.contract.report import Report, ReportedCorrection, ReportedTest

app = typer.Typer()


@app.command()
@with_client
def report(
    client: "Client",
    name: StreamName,
    since: Annotated[str | None, typer.Option(help="Tests started on or after this date.")] = None,
    until: Annotated[str | None, typer.Option(help="Tests started on or before it.")] = None,
    team: Annotated[str | None, typer.Option(help="Only this team's tests.")] = None,
    as_json: AsJson = False,
) -> None:
    """Report what a period's wins are worth, and what they cost."""
    found = client.report(name, since=since, until=until, team=team)
    print_report(found, as_json)


def print_report(found: "Report", as_json: bool) -> None:
    from alphaledger.wording.reports import counts_shown

    if as_json:
        print_answer(found, as_json)
        return
    limits = (("team", found.team), ("from", found.since), ("through", found.until))
    said = "".join(f", {word} {value}" for word, value in limits if value)
    typer.echo(printable(f"Report on {found.stream}{said}"))
    worth = None if found.wording == "neutral" else found.worth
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
        if unproven := found.shipped.unproven:
            typer.echo()
            print_table(["test", "estimate", "evidence", "level"], map(_test_cells, unproven))
    _paragraph(found.sample_size.summary)
    _paragraph(found.promise, found.scope, *found.caveats)
    if found.corrections:
        typer.echo("\nCorrections")
        columns = ["date", "test", "was", "is", "overpaid", "reason"]
        print_table(columns, map(_correction_cells, found.corrections))
    _paragraph(f"Methods. {found.methods}")
    for place, citation in enumerate(found.citations, 1):
        _paragraph(f"[{place}] {citation}")


def _test_cells(test: "ReportedTest") -> list[str]:
    estimate = signed(test.estimate) if test.lift is None else lift(test.lift)
    evidence = test.e_value if test.p_value is None else test.p_value
    return [test.name, estimate, figure(evidence), figure(test.alpha_t)]


def _correction_cells(made: "ReportedCorrection") -> list[str | None]:
    now, overpaid = "withdrawn" if made.withdrawn else made.verdict, in_words(made.overpaid)
    return [f"{made.at:%Y-%m-%d}", made.name, made.verdict_before, now, overpaid, made.reason]


def _paragraph(*sentences: str | None) -> None:
    text = " ".join(filter(None, sentences))
    typer.echo("\n" + textwrap.fill(printable(text), 100, break_on_hyphens=False))
