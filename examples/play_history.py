"""Play a history file against a live server, one call for each start and each end.

    python examples/play_history.py examples/history.csv --stream past --procedure saffron-steady

It waits out a restart of the server. Running it again is safe, and resumes an interrupted run:
each start has a key, and the service answers a repeated call without spending anything.
"""

import argparse
import os
import sys
from pathlib import Path
from typing import Any

from alphaledger import AlphaledgerError, Client, InvalidInput
from alphaledger.cli.terminal import print_table, printable, progress
from alphaledger.contract import TestInfo
from alphaledger.core.fields import FIELDS
from alphaledger.core.results import parse_look
from alphaledger.core.steps import (
    CloseDatasetStep,
    CloseStep,
    CorrectStep,
    EndStep,
    LookStep,
    StartStep,
)
from alphaledger.history.reading import History, read_history

RETRIES = 20  # Waits add up to between one and two minutes.


def play(client: Client, stream: str, history: History) -> None:
    started: list[TestInfo] = []
    with progress("Playing") as show:
        for step in history.steps(client.stream(stream).procedure):
            if isinstance(step, StartStep):
                started.append(start(client, stream, step, len(started) + 1))
                show(len(started), len(history))
            elif isinstance(step, CloseStep):
                client.close_batch(stream, step.batch, team=step.team or None)
            elif isinstance(step, CloseDatasetStep):
                client.close_batch(stream, dataset=step.dataset)
            elif (test := started[step.number - 1]).status == "abstained":
                continue
            elif isinstance(step, LookStep):
                if test.status == "running" and has_grown(step, test):
                    started[step.number - 1] = client.look(
                        test.id,
                        final=step.final,
                        replace=step.replace,
                        ignore_split=step.ignore_split,
                        **step.result(),
                    )
            elif isinstance(step, CorrectStep):
                client.correct(
                    test.id,
                    step.reason,
                    withdraw=step.withdraw,
                    ignore_split=step.ignore_split,
                    **step.result(),
                )
            elif not isinstance(step, EndStep):
                raise InvalidInput("This example plays tests, not experiments. Import the file.")
            elif step.result():
                client.finish(test.id, ignore_split=step.ignore_split, **step.result())
            else:
                client.abandon(test.id, step.reason)


def has_grown(step: LookStep, test: TestInfo) -> bool:
    """An interrupted run may have made this look, and later ones, already."""
    return step.replace or (parse_look(step.result()).units or 0) >= (test.n or 0)


def start(client: Client, stream: str, step: StartStep, number: int) -> TestInfo:
    fields: dict[str, Any] = {field.name: getattr(step, field.name) for field in FIELDS}
    fields |= {"key": step.key or f"test-{number}", "team": step.team or None}
    fields |= step.fields or {}
    return client.start(stream, **fields)


def report(client: Client, stream: str) -> None:
    rows = []
    for test in client.tests(stream, rejected=True):
        result = test.e_value if test.p_value is None else test.p_value
        figures = (f"{result:.3g}", f"{test.alpha_t:.3g}")
        rows.append((test.index, *figures, test.verdict, test.name or test.key))
    print_table(("index", "result", "alpha_t", "verdict", "test"), rows)
    summary = client.stream(stream)
    counts = summary.counts
    print(f"{counts.discoveries:,} discoveries in {counts.started:,} tests ({summary.procedure}).")


def main() -> None:
    parser = argparse.ArgumentParser(description="Play a history file against a live server.")
    parser.add_argument("file", type=Path, help="a CSV, TSV, xlsx or JSON Lines history")
    parser.add_argument("--url", default=os.getenv("ALPHALEDGER_URL", "http://127.0.0.1:8000"))
    parser.add_argument("--token", default=os.getenv("ALPHALEDGER_TOKEN"))
    parser.add_argument("--stream", default="history", help="created if it is missing")
    parser.add_argument("--procedure", default="saffron-steady")
    flags = parser.parse_args()
    try:
        with flags.file.open("rb") as file:
            history = read_history(file)
        history.check_order(flags.procedure)
        for note in (*history.understood, *history.notes, *history.warnings()):
            print(f"Note: {printable(note)}", file=sys.stderr)
        with Client(flags.url, flags.token, retries=RETRIES) as client:
            client.create_stream(flags.stream, procedure=flags.procedure)
            play(client, flags.stream, history)
            report(client, flags.stream)
    except (AlphaledgerError, OSError) as error:
        sys.exit(f"Error: {error}")


if __name__ == "__main__":
    main()
