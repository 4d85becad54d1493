"""Reading experiments, with their tests and the calls that were made on them."""

from collections.abc import Collection
from typing import NamedTuple

from sqlalchemy import Connection, select

from alphaledger.ledger.access.rights import Caller
from alphaledger.ledger.reads import queries
from alphaledger.ledger.reads.queries import Standing
from alphaledger.ledger.storage import statements
from alphaledger.ledger.storage.records import (
    ExperimentCall,
    ExperimentRecord,
    StreamRecord,
    TestRecord,
    no_experiment,
    split_experiment_id,
)
from alphaledger.ledger.storage.tables import experiment_calls, experiments


class WholeExperiment(NamedTuple):
    """`tests` are its variants', in their order."""

    record: ExperimentRecord
    tests: list[TestRecord]
    stream: StreamRecord


def find_experiment(
    connection: Connection, caller: Caller, id: str
) -> tuple[Standing, WholeExperiment]:
    stream_id, number = split_experiment_id(id)
    if stream := queries.stream_with_id(connection, caller, stream_id):
        for found in list_experiments(connection, stream, number=number):
            return stream, found
    raise no_experiment()


def list_experiments(
    connection: Connection,
    stream: Standing,
    *,
    cursor: int | None = None,
    limit: int = 100,
    newest_first: bool = False,
    **wanted: object,
) -> list[WholeExperiment]:
    """Those whose columns have the `wanted` values, in start order, from just past `cursor`."""
    number = experiments.c.number
    query = select(experiments).where(
        experiments.c.stream_id == stream.record.id,
        number <= stream.head.started,
        *(experiments.c[name] == value for name, value in wanted.items() if value is not None),
    )
    if cursor is not None:
        query = query.where(number < cursor if newest_first else number > cursor)
    query = query.order_by(number.desc() if newest_first else number).limit(limit)
    return with_tests(
        connection, stream, [ExperimentRecord(*row) for row in connection.execute(query)]
    )


def with_tests(
    connection: Connection, stream: Standing, records: list[ExperimentRecord]
) -> list[WholeExperiment]:
    numbers = [record.test_numbers(record.read_plan()) for record in records]
    found = queries.tests_numbered(connection, stream, [n for some in numbers for n in some])
    tests = {test.number: test for test in found}
    return [
        WholeExperiment(record, [tests[n] for n in some], stream.record)
        for record, some in zip(records, numbers, strict=True)
    ]


def look_up_calls(
    connection: Connection, stream_id: int, numbers: Collection[int]
) -> list[ExperimentCall]:
    """The starts, looks and stops of these experiments, in order. It checks no caller's limits."""
    rows = statements.look_up(connection, experiment_calls, stream_id, number=numbers)
    return sorted((ExperimentCall(*row) for row in rows), key=lambda call: call.seq)
