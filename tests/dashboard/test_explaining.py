"""Explanations against the procedures' formulas, with conflicts worked out by their definition."""

import math
import random
from dataclasses import dataclass

import pytest

from alphaledger import Stream
from alphaledger.core.errors import AlphaledgerError
from alphaledger.core.procedures import PROCEDURES
from alphaledger.core.steps import CloseDatasetStep, CloseStep, CorrectStep, EndStep, StartStep
from alphaledger.ledger.access.rights import OWNER
from alphaledger.ledger.changes.imports import import_history
from alphaledger.ledger.reads import queries
from alphaledger.ledger.reads.explanations import explain
from tests.core.histories import AT_ONCE, LATER, any_settings
from tests.core.literal import RECYCLING, literal, sequence

SPENDING = ("alpha-spending", "addis-spending", "addis-exhaustive")


@dataclass
class Seen:
    number: int
    level: float
    stake: float
    batch: str | None
    fields: dict
    conflicts: dict
    running: bool
    p: float | None = None
    rejected: bool = False
    released: float = math.inf


def history(settings, rng):
    """Random steps, and each test as the definitions see it."""
    stream, kind = Stream(**settings), PROCEDURES[settings["procedure"]]
    steps, tests, open_batches = [], [], set()
    for turn in range(90):
        running = [test for test in tests if test.running]
        if running and (kind.one_at_a_time or rng.random() < 0.45):
            test = rng.choice(running)
            test.running = False
            test.p = rng.choice([None, 1e-30, 1e-30, 0.2, rng.random(), 0.99, 0.99])
            values = (test.p, None) if kind.name != "e-lond" else (None, test.p and 1 / test.p)
            steps.append(EndStep(0, test.number, *values))
            if test.p is None:
                stream.abandon(test.number)
            else:
                test.rejected = stream.finish(test.number, values[0], e_value=values[1])
            continue
        if open_batches and rng.random() < 0.2:
            label = min(open_batches)
            open_batches.remove(label)
            stream.close_batch(label)
            steps.append(CloseStep(row=0, team="", batch=label))
            continue
        lag = batch = None
        if not kind.one_at_a_time:
            lag = rng.choice([None, None, 0, 2, 5])
            batch = rng.choice([None, None, f"b{turn // 12}"])
        fields = {option.name: rng.choice([1.0, 1.5, 3.0]) for option in kind.start_fields}
        try:
            new = stream.start(lag=lag, batch=batch, **fields)
        except AlphaledgerError:
            continue
        steps.append(StartStep(row=0, lag=lag, batch=batch, fields=fields))
        if batch:
            open_batches = {batch} | (open_batches if settings["overlapping_batches"] else set())
        conflicts = {}
        for old in tests:
            holds = (old.running, old.number >= new.index - new.lag, old.batch in open_batches)
            if causes := [c for c, h in zip(("running", "lag", "batch"), holds, strict=True) if h]:
                conflicts[old.number] = causes
            else:
                old.released = min(old.released, new.index - 1)
        running = new.status == "running"
        tests.append(Seen(new.index, new.alpha_t, new.stake, batch, fields, conflicts, running))
    return steps, tests


def pooled_terms(s, gamma, tests, t, found):
    name, lambda_, tau = s["procedure"], s.get("lambda"), s.get("tau", 1)

    def refunded(test):
        if name == "lord" or test.p is None or test.released >= t:
            return False
        if name == "lord-discard":
            return test.p > tau
        return test.rejected if lambda_ is None else test.p <= lambda_ or test.p > tau

    def share(r, to):
        if name == "saffron-recycle":
            return gamma(to - r)
        h, horizon = s["gamma"]["half_life"], s["gamma"].get("horizon", math.inf)
        then, before, after = (sum(j.fields["weight"] for j in tests[:n]) for n in (r, to - 1, to))
        return (h / (before - then + h) - h / (after - then + h)) * (1 + h / (horizon - then))

    w0 = s["w0"] / (tau if name == "lord-discard" else 1)
    pots = [(("start", None), w0, 0)]
    for rank, test in enumerate(found):
        reward = s["alpha"] - (w0 if rank == 0 else 0)
        pots.append((("discovery", test.number), reward, test.released))
    terms = {}
    if name in RECYCLING:
        pots += [(("refunds", None), j.stake, j.released) for j in tests[: t - 1] if refunded(j)]
        for j in tests[: t - 1]:
            offer = sum(amount * share(r, j.number) for _, amount, r in pots if r < j.number)
            if (tau - lambda_) * offer > min(lambda_, s["max_level"]):
                pots.append((("held-back", None), offer - j.stake, j.number))
    for source, amount, r in pots:
        charged = sum(not refunded(j) for j in tests[r : t - 1])
        due = share(r, t) if name in RECYCLING else gamma(1 + charged)
        terms[source] = terms.get(source, 0) + amount * due
    total = sum(terms.values())
    scale = 1 / (1 + total) if name == "alpha-investing" else tau - (lambda_ or 0)
    return {source: scale * term for source, term in terms.items()}


def memory_terms(s, gamma, tests, t):
    alpha, w0, decay, restart = s["alpha"], s["w0"], s["decay"], s.get("restart")
    origin, rewards = 0, {}
    for test in tests[:t]:
        now, u = test.number, test.fields["penalty_weight"]
        terms = {("start", None): gamma(now - origin) * w0 * decay ** (now - min([*rewards, now]))}
        for at, reward in rewards.items():
            terms["discovery", at] = decay ** (now - at) * gamma(now - at) * reward
        if restart and sum(terms.values()) < restart["level_below"] and test.level:
            origin, rewards, terms = now - 1, {}, {("start", None): gamma(1) * w0}
        bound = alpha if rewards else alpha - w0 / u
        w = min(test.fields["prior_weight"], 1 / (1 - bound))
        if test.rejected:
            # With the weight at its cap the second bound is 0, and rounding can take it below.
            rewards[now] = max(min(sum(terms.values()), u / w - u) + u * bound, 0)
    return {source: term * w / u for source, term in terms.items()}


def terms_of(s, gamma, tests, t):
    """Each source's part of test t's level, before any cap."""
    name, level = s["procedure"], tests[t - 1].level
    found = sorted((j for j in tests if j.rejected and j.released < t), key=lambda j: j.released)
    latest = found[-1].number if found else None
    if name in ("lord", "saffron", "addis", "alpha-investing", "lord-discard", *RECYCLING):
        return pooled_terms(s, gamma, tests, t, found)
    if name in ("lond", "lond-reshaped", "e-lond"):
        harmonic = sum(1 / j for j in range(1, t + 1)) if name == "lond-reshaped" else 1
        sources = [("start", None), *(("discovery", j.number) for j in found[not s["plus_one"] :])]
        return dict.fromkeys(sources, s["alpha"] * gamma(t) / harmonic)
    if name == "lord-1" and latest:
        return {("discovery", latest): s["b0"] * gamma(t - latest)}
    if name in ("lord-1", "lord-2"):
        rewards = {("discovery", j.number): s["b0"] * gamma(t - j.number) for j in found}
        return {("start", None): s["w0"] * gamma(t)} | rewards
    if name == "online-fallback":
        heirlooms = {("discovery", j.number): j.level for j in found if j.released == t - 1}
        return {("start", None): s["alpha"] * gamma(t)} | heirlooms
    if name == "lord-decay":
        terms = {("start", None): s["smoothing"] * max(gamma(t), 1 - s["decay"])}
        for j in found:
            terms["discovery", j.number] = s["decay"] ** (t - j.number) * gamma(t - j.released)
        return {source: s["alpha"] * term for source, term in terms.items()}
    if name == "sup-lord":
        oracle = literal(s)
        for j in tests[: t - 1]:
            oracle.end(oracle.start().index, j.p)
        return {
            ("discovery", r) if r else ("start", None): amount * oracle.schedule(r, t - r)
            for amount, r in oracle.pots()
        }
    if name == "mem-lord":
        return memory_terms(s, gamma, tests, t)
    return {("start", None) if name in SPENDING else ("wealth", latest): level}


def check(ledger, name, seed, **fixed):
    """Returns the kinds of source that were met."""
    rng, stream_name, met = random.Random(seed), f"s{seed}", set()
    settings = any_settings(name, rng, **fixed)
    steps, tests = history(settings, rng)
    gamma = sequence(**settings["gamma"]) if "gamma" in settings else None
    ledger.create_stream(OWNER, stream_name, settings)
    import_history(ledger, OWNER, stream_name, steps)
    with ledger.database.read() as connection:
        stream = queries.find_stream(connection, OWNER, stream_name)
        for record in queries.tests_numbered(connection, stream, range(1, len(tests) + 1, 2)):
            t, level = record.number, record.alpha_t
            whole, short = (explain(connection, stream, record, size) for size in (100, 8))
            assert whole.conflicts == tests[t - 1].conflicts
            assert short.conflicts == {n: c for n, c in whole.conflicts.items() if n >= t - 8}
            if not level:
                assert whole.attribution.parts == []
                continue
            terms, near = terms_of(settings, gamma, tests, t), {"rel": 1e-8, "abs": 1e-8 * level}
            capped = whole.attribution.cap is not None
            scale = level / sum(terms.values()) if capped else 1
            assert scale <= 1 + 1e-8
            parts = {(p.source, p.number): p.amount for p in whole.attribution.parts}
            for source in {*terms, *parts}:
                assert parts.get(source, 0) == pytest.approx(scale * terms.get(source, 0), **near)
            for why in (whole, short):
                assert sum(p.amount for p in why.attribution.parts) == pytest.approx(level, **near)
                met |= {part.source for part in why.attribution.parts}
            for part in short.attribution.parts:
                if part.source in ("start", "discovery", "wealth") and not capped:
                    assert part.amount == pytest.approx(terms[part.source, part.number], **near)
    return met


@pytest.mark.slow
@pytest.mark.parametrize("name", AT_ONCE)
def test_the_parts_follow_the_formula_and_add_up_to_the_level(ledger, name):
    met = set().union(*(check(ledger, name, seed) for seed in range(5)))
    assert met & {"discovery", "wealth"} or name in SPENDING


@pytest.mark.slow
def test_recycled_wealth_is_traced_on_either_database(any_ledger):
    met = set()
    for seed, cap in enumerate((0.004, None), 1):
        met |= check(any_ledger, "saffron-recycle", seed, gamma={"kind": "power"}, max_level=cap)
    assert met == {"start", "discovery", "refunds", "held-back", "older"}


@pytest.mark.slow
def test_a_restart_forgets_earlier_discoveries(ledger):
    restart = {"level_below": 0.0005, "memory_below": 0.3}
    fixed = {"alpha": 0.05, "w0": 0.025, "gamma": {"kind": "log"}, "max_level": None}
    assert "discovery" in check(ledger, "mem-lord", 2, decay=0.6, restart=restart, **fixed)
    with ledger.database.read() as connection:
        assert queries.find_stream(connection, OWNER, "s2").head.abstained


def explained(ledger, settings, steps, number, window=100):
    ledger.create_stream(OWNER, "one", settings)
    import_history(ledger, OWNER, "one", steps)
    with ledger.database.read() as connection:
        stream = queries.find_stream(connection, OWNER, "one")
        [record] = queries.tests_numbered(connection, stream, [number])
        return record.alpha_t, explain(connection, stream, record, window)


def test_the_clock_before_the_window_is_read_on_either_database(any_ledger):
    weights = [2.0, 0.5, 1.0, 2.0, 1.0, 3.0]
    steps = [StartStep(0, fields={"weight": weight}) for weight in weights]
    steps.insert(4, EndStep(0, 4, 0.0))
    settings = {"procedure": "saffron-steady", "gamma": {"horizon": 20}}
    _, why = explained(any_ledger, settings, steps, 6, window=2)
    [reward] = (part.amount for part in why.attribution.parts if part.source == "discovery")
    assert reward == pytest.approx(0.8 * 0.0125 * (4 / 19 - 1 / 16) / (14.5 / 29.5), rel=1e-12)


@pytest.mark.parametrize("window", [100, 3])
def test_a_late_correction_is_explained_by_the_result_that_the_budget_kept(ledger, window):
    steps = [StartStep(0), EndStep(0, 1, 0.0), StartStep(0), CorrectStep(0, 1, "A typo.", 0.9)]
    steps += [EndStep(0, 2, 0.9), StartStep(0), CorrectStep(0, 2, "Another.", 0.0)]
    steps += [EndStep(0, 3, 0.0), StartStep(0), StartStep(0)]
    level, why = explained(ledger, {"procedure": "lord"}, steps, 5, window)
    parts = {part.number: part.amount for part in why.attribution.parts}
    gamma = sequence("log")
    assert parts.keys() == {None, 1, 3}
    assert (parts[1], parts[3]) == pytest.approx((0.045 * gamma(4), 0.05 * gamma(2)))
    assert sum(parts.values()) == pytest.approx(level)


def test_an_open_dataset_is_a_conflict(ledger):
    steps = [StartStep(0, dataset="a"), EndStep(0, 1, 0.0), StartStep(0, dataset="b")]
    steps += [EndStep(0, 2, 0.0), CloseDatasetStep(0, "b"), StartStep(0), CloseDatasetStep(0, "a")]
    _, why = explained(ledger, {"procedure": "lord"}, steps, 3)
    assert why.conflicts == {1: ["batch"]}
    assert {part.number for part in why.attribution.parts} == {None, 2}


@pytest.mark.parametrize("name", LATER)
def test_a_level_that_is_decided_later_is_explained(ledger, name):
    batch = "a" if PROCEDURES[name].needs_batch else None
    result = {"e_value": 1e9} if name == "e-toad" else {"p_value": 0.0}
    steps = [StartStep(0, batch=batch), EndStep(0, 1, **result)]
    steps += [StartStep(0, batch=batch), EndStep(0, 2, **result), StartStep(0, batch=batch)]
    _, why = explained(ledger, {"procedure": name}, steps, 3)
    share = 0.05 * sequence("log")(3)
    expected = {} if batch else {"start": share, "discoveries": 2 * share}
    assert {part.source: part.amount for part in why.attribution.parts} == pytest.approx(expected)
    assert ("batch" if batch else "window") in why.attribution.rule
