"""Calls that share a commit, on one stream or on several, never fail each other."""

import asyncio
import random
from dataclasses import dataclass

import pytest
from sqlalchemy import text

from alphaledger import Stream
from alphaledger.core.errors import NotFound, Unauthenticated, Unavailable
from alphaledger.core.steps import EndStep, StartStep
from alphaledger.ledger.access.rights import OWNER, Caller
from alphaledger.ledger.changes import operations
from alphaledger.ledger.changes.ledger import Ledger
from alphaledger.service.commit_queue import CommitQueue
from tests.ledger.programmes import audit, standing

START = operations.StartTest(OWNER, StartStep(0))


@dataclass
class Faulty(operations.StartTest):
    how: str = "raises"

    def apply(self, book):
        started = super().apply(book)
        if self.how == "raises":
            raise ZeroDivisionError
        if self.how == "refuses late":
            raise NotFound("Too late.")
        started.test.alpha_t = 2.0  # Only the database objects to this.
        return started


def together(ledger, calls):
    """The outcomes of (stream, call) that arrive at the same moment."""

    async def send():
        commits = CommitQueue(ledger)
        sent = (commits.submit_by_name(name, call) for name, call in calls)
        return await asyncio.gather(*sent, return_exceptions=True)

    return asyncio.run(send())


@pytest.fixture
def streams(ledger):
    for name in "abc":
        ledger.create_stream(OWNER, name, {})


@pytest.fixture
def commits(ledger, streams, monkeypatch):
    made, write = [], ledger.database.write
    monkeypatch.setattr(ledger.database, "write", lambda: made.append(1) or write())
    return made


def test_streams_share_one_commit_and_keep_their_own_levels(ledger, commits):
    rng, cores = random.Random(0), {name: Stream() for name in "abc"}
    for turn in range(12):
        keyed = operations.StartTest(OWNER, StartStep(0, key=f"é'\"{turn}"))
        p_values = {name: rng.random() ** 12 for name in cores}
        ends = [
            (n, operations.ChangeTest(OWNER, EndStep(0, turn, p)))
            for n, p in p_values.items()
            if turn
        ]
        outcomes = together(ledger, [*ends, *((name, keyed) for name in "abcabc")])[len(ends) :]
        for position, (name, core) in enumerate(cores.items()):
            if turn:
                core.finish(turn, p_values[name])
            first, again = outcomes[position::3]
            assert (first.created, again.created) == (True, False)
            assert first.test.alpha_t == again.test.alpha_t == core.start().alpha_t
    assert len(commits) == 12
    assert [audit(ledger, name).stream.started for name in cores] == [12] * 3
    assert not any(again.created for again in together(ledger, [(n, keyed) for n in cores]))


@pytest.mark.usefixtures("streams")
@pytest.mark.parametrize("how", ["raises", "refuses late", "cannot be stored"])
def test_one_calls_fault_is_its_own(ledger, how):
    faulty = Faulty(OWNER, StartStep(0), how)
    calls = [("a", START), ("b", START), ("b", faulty), ("b", START), ("c", START)]
    outcomes = together(ledger, calls)
    assert isinstance(outcomes.pop(2), Exception)
    assert [outcome.test.number for outcome in outcomes] == [1, 1, 2, 1]
    assert [audit(ledger, name).stream.started for name in "abc"] == [1, 2, 1]


@pytest.mark.usefixtures("streams")
@pytest.mark.parametrize("cached", [True, False])
def test_a_commit_of_unknown_outcome_is_never_repeated(ledger, monkeypatch, cached):
    ledger, write = ledger if cached else Ledger(ledger.database), ledger.database.write

    class LostAnswer:
        def __enter__(self):
            self.transaction = write()
            return self.transaction.__enter__()

        def __exit__(self, *error):
            self.transaction.__exit__(*error)
            raise RuntimeError

    with monkeypatch.context() as patch:
        patch.setattr(ledger.database, "write", LostAnswer)
        outcomes = together(ledger, [(name, START) for name in "ab"] * 2)
    assert {type(outcome) for outcome in outcomes} == {RuntimeError}
    assert [standing(ledger, name).head.started for name in "ab"] == [2, 2]
    assert together(ledger, [("a", START)])[0].test.number == 3


@pytest.mark.usefixtures("streams")
def test_a_stream_in_trouble_fails_no_other_and_stays_hidden(ledger):
    with ledger.database.write() as connection:
        for name, change in (("a", "hash = 'wrong'"), ("b", "import_expires = '9999'")):
            where = f"stream_id = {ledger.stream_id(OWNER, name)}"
            connection.execute(text(f"UPDATE heads SET {change} WHERE {where}"))
    damaged, importing, well = together(ledger, [(name, START) for name in "abc"])
    assert "damaged" in damaged.detail
    assert isinstance(importing, Unavailable)
    assert well.test.number == 1
    outsider = operations.ChangeTest(Caller("admin", streams=frozenset("c")), EndStep(0, 1, 0.5))
    for name in "ab":
        with pytest.raises(NotFound):
            ledger.run(ledger.stream_id(OWNER, name), outsider)


@pytest.mark.usefixtures("streams")
def test_a_token_revoked_while_its_call_waited(ledger):
    secret, token = ledger.tokens.create(OWNER, "admin")
    caller = ledger.tokens.identify(secret)
    ledger.tokens.revoke(OWNER, token.id)
    late, other = together(
        ledger, [("a", operations.StartTest(caller, StartStep(0))), ("a", START)]
    )
    assert isinstance(late, Unauthenticated)
    assert other.test.number == 1
    with pytest.raises(Unauthenticated):
        ledger.create_stream(caller, "d", {})
