"""Seeded activity on a ledger, and ways to look at the result."""

import random

from alphaledger.core.errors import Refused
from alphaledger.core.steps import EndStep, StartStep
from alphaledger.ledger.access.rights import OWNER
from alphaledger.ledger.audit.table_check import audit_stream
from alphaledger.ledger.changes import operations
from alphaledger.ledger.reads import queries


def standing(ledger, name="s"):
    with ledger.database.read() as connection:
        return queries.find_stream(connection, OWNER, name)


def all_tests(ledger, name="s"):
    with ledger.database.read() as connection:
        stream = queries.find_stream(connection, OWNER, name)
        return queries.list_tests(connection, stream, queries.TestFilter(), limit=10**6)


def audit(ledger, name="s"):
    with ledger.database.read() as connection:
        return audit_stream(connection, queries.find_stream(connection, OWNER, name))


def run(ledger, call, name="s"):
    return ledger.run(ledger.stream_id(OWNER, name), call)


def start(ledger, name="s", **fields):
    return run(ledger, operations.StartTest(OWNER, StartStep(0, **fields)), name).test


def end(ledger, test, p_value, name="s"):
    return run(ledger, operations.ChangeTest(OWNER, EndStep(0, test.number, p_value)), name).test


def play(ledgers, seed, count, name="s"):
    """Make `count` random calls, each through one of the `ledgers`."""
    rng, running = random.Random(seed), []
    procedure = standing(ledgers[0], name).record.procedure
    for step in range(count):
        ledger = ledgers[step * 7 // 5 % len(ledgers)]
        if running and (procedure.one_at_a_time or rng.random() < 0.45):
            p_value = rng.choice([None, rng.random(), rng.random(), rng.random() ** 40])
            value = p_value and (1 / p_value if procedure.evidence.name == "e_value" else p_value)
            number = running.pop(rng.randrange(len(running)))
            run(
                ledger,
                operations.ChangeTest(
                    OWNER, EndStep(0, number, **{procedure.evidence.name: value})
                ),
                name,
            )
            continue
        fields = {
            option.name: (rng.randint if option.kind == "integer" else rng.uniform)(1, 3)
            for option in procedure.start_fields
        }
        conflict = {
            "lag": rng.choice([None, None, 1, 2]),
            "batch": rng.choice([None, f"{seed}.{step // 9}"]),
        }
        if procedure.needs_batch:
            conflict["batch"] = f"{seed}.{step // 9}"
        taken = {"lag": procedure.takes_lags, "batch": procedure.takes_batches}
        try:
            extra = {field: value for field, value in conflict.items() if taken[field]}
            test = start(ledger, name, team=rng.choice(["", "a"]), fields=fields, **extra)
            running += [test.number] * (test.status == "running")
            if test.batch and rng.random() < 0.2:
                run(ledger, operations.CloseBatch(OWNER, test.batch, test.team), name)
        except Refused:
            pass


def steps(count, duration=5):
    """A history with this many tests, a tenth of them real effects."""
    rng = random.Random(count)
    for number in range(1, count + 1):
        yield StartStep(number, key=f"k{number}", batch=f"b{number // 7}")
        if number > duration:
            p_value = rng.random() ** (30 if rng.random() < 0.1 else 1)
            yield EndStep(number - duration, number - duration, p_value)
