"""The experiments that a book has read or changed, with the calls made on them."""

from dataclasses import asdict

from sqlalchemy import Connection

from alphaledger.core.errors import KeyReused
from alphaledger.core.experiments.state import ExperimentState
from alphaledger.core.lifecycle.state import Json, canonical
from alphaledger.ledger.storage import statements, tables
from alphaledger.ledger.storage.records import (
    ExperimentCall,
    ExperimentRecord,
    TestRecord,
    no_experiment,
)

_SELECT = statements.select_from(tables.experiments)


class HeldExperiments:
    """`connection` is None when the book has seen every row itself."""

    def __init__(self, connection: Connection | None, stream_id: int) -> None:
        self._connection, self._stream_id = connection, stream_id
        self.by_number: dict[int, ExperimentRecord] = {}
        self._by_key: dict[tuple[str, str | None], ExperimentRecord] = {}
        self._changed: dict[int, ExperimentRecord] = {}
        self._new_calls: list[ExperimentCall] = []

    def numbered(self, number: int) -> ExperimentRecord:
        if number not in self.by_number:
            self._load("number = ?", number)
        if number not in self.by_number:
            raise no_experiment()
        return self.by_number[number]

    def keyed(self, team: str, key: str) -> ExperimentRecord | None:
        if (team, key) not in self._by_key:
            self._load("key = ? AND team = ?", key, team)
        return self._by_key.get((team, key))

    def add(self, experiment: ExperimentState, first_test: TestRecord) -> ExperimentRecord:
        if (first_test.team, experiment.key) in self._by_key:
            raise KeyReused(f"Two experiments have the key {experiment.key!r}.", field="key")
        own: Json = {"team": first_test.team, "started_at": first_test.started_at}
        return self._hold(ExperimentRecord(self._stream_id, **asdict(experiment), **own))

    def add_call(self, number: int, kind: str, call: Json, entry: Json) -> None:
        """`entry` says where the call's event is in the ledger."""
        said = canonical({name: value for name, value in call.items() if value is not None})
        self._new_calls.append(
            ExperimentCall(self._stream_id, number, kind=kind, call=said, **entry)
        )
        self.by_number[number].receipt = entry["receipt"]
        self.change(number)

    def change(self, number: int) -> None:
        self._changed[number] = self.by_number[number]

    def take_changes(self) -> list[statements.RowsToWrite]:
        changed, calls = self._changed.values(), self._new_calls
        self._changed, self._new_calls = {}, []
        return [
            statements.RowsToWrite(
                tables.experiments, changed, statements.non_key_columns(tables.experiments)
            ),
            statements.RowsToWrite(tables.experiment_calls, calls),
        ]

    def _load(self, condition: str, *values: object) -> None:
        if self._connection is not None:
            sql = f"{_SELECT} AND {condition}"
            for row in statements.fetch(self._connection, sql, (self._stream_id, *values)):
                self._hold(ExperimentRecord(*row))

    def _hold(self, record: ExperimentRecord) -> ExperimentRecord:
        """One that is held already keeps its changes."""
        record = self.by_number.setdefault(record.number, record)
        if record.key is not None:
            self._by_key[record.team, record.key] = record
        return record
