"""Corrections as properties: a stream with mistakes, beside a twin that has none to mend."""

import random
from contextlib import suppress

import pytest

from alphaledger.core.errors import StreamStopped
from alphaledger.core.procedures import PROCEDURES
from alphaledger.core.steps import CorrectStep, EndStep
from alphaledger.ledger.access.rights import OWNER
from alphaledger.ledger.changes import operations
from alphaledger.ledger.changes.ledger import Ledger
from tests.ledger.programmes import all_tests, audit, end, run, standing, start

pytestmark = pytest.mark.slow


def correct(ledger, test, name="s", **result):
    step = CorrectStep(0, test.number, "slip", withdraw=None in result.values(), **result)
    return run(ledger, operations.ChangeTest(OWNER, step), name).test


@pytest.mark.parametrize("procedure", ["saffron-steady", "addis", "lord", "lond"])
def test_corrections_before_release_give_the_levels_of_right_results(ledger, procedure):
    rng, lag, running, mistaken = random.Random(procedure), 3, {}, []
    replicas = [ledger, Ledger(ledger.database)]
    for name in ("s", "right"):
        ledger.create_stream(OWNER, name, {"procedure": procedure, "lag": lag})

    def draw():
        return rng.choice([None, rng.random(), rng.random(), rng.random() * 1e-5])

    for number in range(1, 61):
        # The lag holds some mistakes over several starts. The rest are mended before the next.
        for index, right in [m for m in mistaken if m[0] < number - lag or rng.random() < 0.3]:
            step = CorrectStep(0, index, "slip", right, withdraw=right is None)
            mended = run(rng.choice(replicas), operations.ChangeTest(OWNER, step)).test
            assert mended.corrections_made[0]["exact"]
            mistaken.remove((index, right))
        assert start(rng.choice(replicas)).alpha_t == start(ledger, "right").alpha_t
        running[number] = draw()
        for index in [index for index in running if rng.random() < 0.4]:
            right = running.pop(index)
            run(ledger, operations.ChangeTest(OWNER, EndStep(0, index, right)), "right")
            run(rng.choice(replicas), operations.ChangeTest(OWNER, EndStep(0, index, draw())))
            mistaken.append((index, right))
    assert standing(ledger).head.overpaid_corrections == 0


@pytest.mark.parametrize("database_url", ["sqlite"], indirect=True)
@pytest.mark.parametrize("procedure", PROCEDURES)
def test_every_procedure_takes_an_early_correction_and_ignores_a_late_one(ledger, procedure):
    """Each result is wrong, then mended at once. Much later it is corrected to something else."""
    rng, kind, mended = random.Random(procedure), PROCEDURES[procedure], []
    for name in ("s", "right"):
        ledger.create_stream(OWNER, name, {"procedure": procedure})

    def draw():
        p_value = rng.choice([None, rng.random(), rng.random() * 1e-7, rng.random() * 1e-7])
        in_e_values = p_value and kind.evidence.name == "e_value"
        return {kind.evidence.name: 1 / p_value if in_e_values else p_value}

    with suppress(StreamStopped):
        for number in range(15):
            fields = {option.name: 1 for option in kind.start_fields}
            given = {"fields": fields, "batch": str(number // 3) if kind.needs_batch else None}
            test, twin = start(ledger, **given), start(ledger, "right", **given)
            assert test.alpha_t == twin.alpha_t
            right = draw()
            run(ledger, operations.ChangeTest(OWNER, EndStep(0, test.number, **right)), "right")
            run(ledger, operations.ChangeTest(OWNER, EndStep(0, test.number, **draw())))
            mended.append(correct(ledger, test, **right))
            assert mended[-1].corrections_made[0]["exact"]
            if number >= 4:
                step = CorrectStep(0, number - 3, "late", withdraw=True)
                late = run(ledger, operations.ChangeTest(OWNER, step)).test
                assert not late.corrections_made[-1]["exact"]
    assert len(mended) > 4
    ours, theirs = all_tests(ledger), all_tests(ledger, "right")
    assert [test.alpha_t for test in ours] == [test.alpha_t for test in theirs]
    assert [test.rejected for test in ours[-4:]] == [test.rejected for test in theirs[-4:]]
    assert standing(ledger).head.next_alpha_t == standing(ledger, "right").head.next_alpha_t
    audit(ledger)


@pytest.mark.parametrize("procedure", ["saffron-steady", "lord"])
def test_after_release_no_level_moves_and_each_overpayment_is_disclosed(ledger, procedure):
    rng, replicas, overpaid = random.Random(procedure), [ledger, Ledger(ledger.database)], 0
    for name in ("s", "twin"):
        ledger.create_stream(OWNER, name, {"procedure": procedure})

    def draw():
        return rng.choice([None, rng.random(), rng.random() * 0.2, rng.random() * 1e-5])

    def earned(p_value, level):
        """A reward for a discovery; and under SAFFRON, a refund for p at most λ = 0.2."""
        p_value = 1 if p_value is None else p_value
        return p_value <= level, procedure != "lord" and p_value <= 0.2

    previous = None
    for _ in range(40):
        test, twin = start(rng.choice(replicas)), start(ledger, "twin")
        assert test.alpha_t == twin.alpha_t
        if previous:  # This start has released it.
            right = draw()
            late = correct(rng.choice(replicas), previous, p_value=right)
            was, now = (earned(p, previous.alpha_t) for p in (previous.p_value, right))
            overpaid += (unearned := was[0] > now[0] or was[1] > now[1])
            [made] = late.corrections_made
            assert (made["exact"], made["overpaid"]) == (False, unearned)
            assert (late.alpha_t, bool(late.rejected)) == (previous.alpha_t, now[0])
            assert standing(ledger).head.overpaid_corrections == overpaid
        previous = end(ledger, test, draw())
        end(ledger, twin, previous.p_value, "twin")
    assert 0 < overpaid < 39
    audit(ledger)
