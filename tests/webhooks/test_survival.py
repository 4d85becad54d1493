"""Real servers, killed while they send."""

import random
from contextlib import ExitStack

import httpx
import pytest

from tests.api.calls import create, end, every, ok, start
from tests.servers import patched_server, wait_for
from tests.webhooks.receiver import HANG

pytestmark = pytest.mark.slow
# The same schedule, in less time.
HURRIED = """
from alphaledger.webhooks import dispatcher, outbox, sending
sending.TIMEOUT_SECONDS, dispatcher.TURN_SECONDS = 0.5, 0.05
dispatcher.ROUND_SECONDS, dispatcher.SPARE_SECONDS, dispatcher.POLL_SECONDS = 0.3, 0.5, 0.05
outbox.RETRY_AFTER, outbox._LONGEST_PAUSE = (0.05,) * 1000, 0.05
"""


def test_every_event_arrives_through_failures_hangs_and_kills(database_url, receiver):
    rng, hanging = random.Random(0), False

    def answer(number):
        return HANG if hanging else rng.choices([204, 500, HANG], [70, 28, 2])[0]

    receiver.answer = answer
    with ExitStack() as stack:
        replicas = [
            stack.enter_context(patched_server(database_url, HURRIED, "--allow-private-webhooks"))
            for _ in range(2)
        ]
        apis = [stack.enter_context(httpx.Client(base_url=r.url, timeout=60)) for r in replicas]
        create(apis[0])
        hook = ok(apis[0].post("/streams/s/webhooks", json={"url": receiver.url}), 201)
        expected = set()

        def run_tests(count):
            for turn in range(count):
                test = end(apis[turn % 2], start(apis[1 - turn % 2]), 0.0 if turn % 4 else 0.9)
                kinds = ["started", "finished", *["discovery"] * test["rejected"]]
                expected.update((f"test.{kind}", test["id"]) for kind in kinds)

        # Whichever replica is sending, one of these kills finds it in mid-attempt.
        for victims in ([replicas[0]], replicas):
            run_tests(12)
            hanging, before = True, len(receiver.posts)
            run_tests(3)
            wait_for(lambda n=before: len(receiver.posts) > n)
            for victim in victims:
                victim.kill()
            hanging = False
            for victim in victims:
                victim.start(wait=False)
            for victim in victims:
                victim.wait_until_ready()
        run_tests(6)

        def settled():
            state = ok(apis[0].get(f"/streams/s/webhooks/{hook['id']}"))
            return state["behind"] == state["pending"] == 0

        wait_for(settled, 180)
        arrived = {(m["type"], m["data"]["id"], m["id"]) for m in receiver.accepted(hook["secret"])}
        assert {(kind, test) for kind, test, _ in arrived} == expected
        bodies = {(post.headers["webhook-id"], post.body) for post in receiver.posts}
        stored = every(apis[1], f"/streams/s/webhooks/{hook['id']}/deliveries", status="delivered")
        assert len(arrived) == len(bodies) == len(stored) == len(expected)
        assert {post.answer for post in receiver.posts} == {204, 500, HANG}
        for replica in replicas:
            assert replica.stop() == 0
            assert "Traceback" not in replica.log
            assert receiver.url not in replica.log
