"""Planning tests, starting them, and reading them."""

import uuid
from collections.abc import Iterable, Mapping
from dataclasses import asdict
from typing import Any, Literal

from alphaledger import contract
from alphaledger.client.calls import ServiceCall, given, listing, path
from alphaledger.client.methods import answered, documents_fields, paged
from alphaledger.contract import Page, TestInfo
from alphaledger.core.fields import FIELDS
from alphaledger.core.limits import MAX_PAGE
from alphaledger.core.planning.sizing import Plan, Question
from alphaledger.core.settings import START_FIELDS

_NOT_FILTERS = ("self", "stream", "page_size")


def new_key(key: str | None) -> str:
    """The caller's key, or else a random one, so that a retry cannot start anything twice."""
    return str(uuid.uuid4()) if key is None else key


class RoutesOfTests:  # pytest would collect a class named TestRoutes.
    @answered
    @documents_fields((*FIELDS, START_FIELDS["weight"]))
    def start(
        self, /, stream: str, *, key: str | None = None, **fields: Any
    ) -> ServiceCall[TestInfo]:
        """Start a test and get its level.

        A planned end, or `planned_n`, makes it sequential: send it `look`s, not a `finish`.

        Args:
            stream: The stream's name.
            key: Your own id for the test. Without one the client makes one, which keeps its own
                retries safe, but not a restart of your program.
            fields: The procedure's own, such as `window`.

        Returns:
            The test, with its `id` and its level, `alpha_t`.

        Raises:
            NotFound: There is no such stream.
            KeyReused: The key belongs to a different start.
            QuotaExceeded: The team has reached its cap.
            Refused: The stream cannot take the test, as when it is archived.
        """
        key = new_key(key)
        body = given(stream=stream, key=key, **fields)
        return ServiceCall("POST", "/tests/start", TestInfo, body=body, key=key)

    @answered
    def start_many(
        self,
        stream: str,
        tests: Iterable[Mapping[str, Any]],
        *,
        key: str | None = None,
        close_batch: bool = False,
    ) -> ServiceCall[list[TestInfo]]:
        """Start up to 1,000 tests in order, all or none.

        Args:
            stream: The stream's name.
            tests: For each, a dict of `start`'s keywords.
            key: A test with no key of its own gets this, a "#" and its place in the list, from 0.
            close_batch: Make the tests a batch of their own, which is closed at once.

        Returns:
            The tests, in order.

        Raises:
            AlphaledgerError: As for `start`. `extra["item"]` is the place of the test at fault.
        """
        key = new_key(key)
        keyed = [
            {**test, "key": f"{key}#{place}"} if test.get("key") is None else dict(test)
            for place, test in enumerate(tests)
        ]
        body = given(stream=stream, tests=keyed, close_batch=close_batch or None)
        return ServiceCall("POST", "/tests/bulk-start", list[TestInfo], body=body, key=key)

    @answered
    def test(self, test_id: str) -> ServiceCall[TestInfo]:
        """Read a test.

        Args:
            test_id: The id that its start returned.

        Returns:
            The test as it now stands.

        Raises:
            NotFound: There is no such test.
        """
        return ServiceCall("GET", path("/tests/{}", test_id), TestInfo)

    @paged
    def tests(
        self,
        stream: str,
        *,
        status: contract.Status | None = None,
        rejected: bool | None = None,
        verdict: contract.Verdict | None = None,
        final: bool | None = None,
        corrected: bool | None = None,
        overdue: bool | None = None,
        key: str | None = None,
        team: str | None = None,
        experiment: str | None = None,
        variant: str | None = None,
        metric: str | None = None,
        batch: str | int | None = None,
        dataset: str | None = None,
        order: Literal["oldest", "newest"] = "oldest",
        page_size: int = MAX_PAGE,
    ) -> ServiceCall[Page[TestInfo]]:
        """List a stream's tests that pass every filter given.

        Args:
            stream: The stream's name.
            status, verdict, key, team, experiment, variant, metric, batch, dataset: Only tests with
                this value.
            rejected: Whether the test is a discovery.
            final: Whether its decision can no longer change.
            corrected: Whether it has a correction.
            overdue: Whether it is running past its deadline.
            order: Which come first.
            page_size: How many to fetch in each call.

        Yields:
            Each test.

        Raises:
            NotFound: There is no such stream.
        """
        filters = {name: value for name, value in locals().items() if name not in _NOT_FILTERS}
        return listing(path("/streams/{}/tests", stream), TestInfo, page_size, **filters)

    @answered
    def plan(self, stream: str, question: Question) -> ServiceCall[Plan]:
        """Plan for the stream's next level, which any start or finish may move. Spends nothing.

        Args:
            stream: The stream's name.
            question: The metric, and an effect, a size or both.

        Returns:
            The size that the effect needs, what the size can detect, and any `warnings`.

        Raises:
            InvalidInput: The question is incomplete, or no size would do.
            NotFound: There is no such stream.
            Refused: The stream has no next level.
        """
        return ServiceCall("GET", path("/streams/{}/plan", stream), Plan, asdict(question))

    @answered
    def plan_test(self, test_id: str, question: Question) -> ServiceCall[Plan]:
        """Plan for a running test's level. Its own `alternative` and looks override the question.

        Args:
            test_id: The test's `id`.
            question: The metric, and an effect, a size or both.

        Returns:
            The size that the effect needs, what the size can detect, and any `warnings`.

        Raises:
            AlreadyEnded: The test has ended.
            InvalidInput: The question is incomplete, or the test does not look for such an effect.
            NotFound: There is no such test.
        """
        return ServiceCall("GET", path("/tests/{}/plan", test_id), Plan, asdict(question))
