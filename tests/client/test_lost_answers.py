"""A network that loses answers costs the client no test, and doubles none."""

import asyncio
import io
import random

import pytest

from alphaledger import AsyncClient, Client, Stream
from alphaledger.client import NoAnswer
from alphaledger.core.errors import StreamNotEmpty
from tests.client.proxy import FAULTS, faulty_proxy, in_turn

PATIENT = {"retries": 60, "backoff": 0.0001}
HISTORY = b"id,p\na,0.001\nb,0.4\n"


@pytest.fixture
def lossy(server, client, name):
    client.create_stream(name)
    draw = random.Random(4)
    with faulty_proxy(server.url, lambda: draw.choice([*FAULTS, None, None, None])) as proxy:
        yield proxy
    assert all(proxy.faults[fault] for fault in FAULTS)


def p_values(count):
    draw = random.Random(7)
    return [draw.random() ** 6 for _ in range(count)]


@pytest.mark.slow
def test_blocking_calls_give_the_levels_of_a_perfect_network(lossy, client, name):
    core, expected, got = Stream(), [], []
    with Client(lossy.url, **PATIENT) as far:
        for p in p_values(40):
            test, local = far.start(name), core.start()
            got.append((test.index, test.alpha_t, far.finish(test.id, p).rejected))
            expected.append((local.index, local.alpha_t, core.finish(local.index, p)))
        assert [test.index for test in far.tests(name, page_size=7)] == list(range(1, 41))
    assert got == expected
    assert client.stream(name).ledger_seq == 1 + 2 * 40


@pytest.mark.slow
def test_concurrent_calls_each_make_one_test(lossy, client, name):
    async def one(far, p):
        return await far.finish((await far.start(name)).id, p)

    async def run():
        async with AsyncClient(lossy.url, **PATIENT) as far:
            ended = await asyncio.gather(*(one(far, p) for p in p_values(40)))
            return ended, [test async for test in far.tests(name, page_size=7)]

    ended, listed = asyncio.run(run())
    assert [test.p_value for test in ended] == p_values(40)
    assert sorted(ended, key=lambda test: test.index) == listed == list(client.tests(name))


@pytest.mark.slow
def test_bulk_calls_give_the_levels_of_a_perfect_network(lossy, client, name):
    core, values = Stream(), p_values(25)
    with Client(lossy.url, **PATIENT) as far:
        for _ in range(12):
            tests, local = far.start_many(name, [{}] * 25), [core.start() for _ in values]
            assert [(t.index, t.alpha_t) for t in tests] == [(t.index, t.alpha_t) for t in local]
            ended = far.finish_many({test.id: p for test, p in zip(tests, values, strict=True)})
            decisions = [core.finish(t.index, p) for t, p in zip(local, values, strict=True)]
            assert [test.rejected for test in ended] == decisions
    assert client.stream(name).ledger_seq == 1 + 2 * 300


@pytest.mark.parametrize("size", [1, 3], ids=["single", "bulk"])
def test_the_error_carries_the_key_that_resumes(server, client, name, size):
    def start(through, key=None):
        if size == 1:
            return through.start(name, key=key)
        return through.start_many(name, [{}] * size, key=key)[-1]

    client.create_stream(name)
    with (
        faulty_proxy(server.url, lambda: "lose-answer") as proxy,
        Client(proxy.url, retries=2, backoff=0) as far,
        pytest.raises(NoAnswer) as lost,
    ):
        start(far)
    assert proxy.faults["lose-answer"] == 3
    assert lost.value.key in lost.value.detail
    assert start(client, lost.value.key).index == client.stream(name).counts.started == size


def test_an_import_whose_request_is_lost_is_sent_whole_again(server, client, name):
    async def run(url):
        async with AsyncClient(url, **PATIENT) as far:
            await far.import_history(name, io.BytesIO(HISTORY))
            return [line async for line in far.export_lines(name)]

    client.create_stream(name)
    with faulty_proxy(server.url, in_turn("lose-request", None, "bad-gateway")) as proxy:
        assert asyncio.run(run(proxy.url)) == list(client.export_lines(name))
    assert [test.key for test in client.tests(name)] == ["a", "b"]


def test_an_import_whose_answer_is_lost_is_not_called_refused(server, client, name):
    client.create_stream(name)
    with (
        faulty_proxy(server.url, in_turn("lose-answer")) as proxy,
        Client(proxy.url, **PATIENT) as far,
    ):
        with pytest.raises(NoAnswer, match="counts will show"):
            far.import_history(name, io.BytesIO(HISTORY))
        with pytest.raises(StreamNotEmpty):
            far.import_history(name, io.BytesIO(HISTORY))
    assert client.stream(name).counts.started == 2


def test_a_lost_list_of_overdue_tests_is_not_reported_as_empty(server, client, name):
    client.create_stream(name)
    test = client.start(name, deadline="2020-01-01T00:00:00Z")
    with (
        faulty_proxy(server.url, in_turn("lose-answer")) as proxy,
        Client(proxy.url, **PATIENT) as far,
        pytest.raises(NoAnswer, match="may have been abandoned"),
    ):
        far.abandon_overdue(name)
    assert client.test(test.id).status == "abandoned"
