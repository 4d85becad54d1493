"""Starting tests, and reading them."""

import uuid
from collections.abc import Iterable, Mapping
from datetime import datetime
from typing import Any, Literal

from alphaledger import contract
from alphaledger.client.calls import Call, given, listing, path
from alphaledger.client.methods import answered, paged
from alphaledger.contract import Page, TestInfo
from alphaledger.core.limits import MAX_PAGE

one_test = TestInfo.model_validate_json


def several_tests(answer: bytes) -> list[TestInfo]:
    return contract.Tests.model_validate_json(answer).items


def _resume_with(key: str) -> str:
    return f"It may have started. Make the same call with the key {key!r}: it cannot spend twice."


class RoutesOfTests:
    @answered
    def start(
        self,
        /,
        stream: str,
        *,
        key: str | None = None,
        name: str | None = None,
        team: str | None = None,
        experiment: str | None = None,
        variant: str | None = None,
        metric: str | None = None,
        alternative: Literal["two-sided", "greater", "less"] | None = None,
        better: Literal["higher", "lower"] | None = None,
        planned_n: int | None = None,
        weight: float | None = None,
        lag: int | None = None,
        batch: str | int | None = None,
        dataset: str | None = None,
        deadline: datetime | str | None = None,
        metadata: Mapping[str, Any] | None = None,
        **fields: float | None,
    ) -> Call[TestInfo]:
        """Start a test and get its level. `fields` are the procedure's own, such as `window`.

        `planned_n`, the units in both arms together, makes it sequential: end it with `look`.
        Without a `key` the client makes one. Give your own to be safe across your own restarts too.
        """
        key = str(uuid.uuid4()) if key is None else key
        body = {
            **given(stream=stream, key=key, name=name, team=team),
            **given(experiment=experiment, variant=variant, metric=metric),
            **given(alternative=alternative, better=better, planned_n=planned_n, weight=weight),
            **given(lag=lag, batch=batch, dataset=dataset, deadline=deadline, metadata=metadata),
            **fields,
        }
        return Call("POST", "/tests/start", one_test, body=body, key=key, if_lost=_resume_with(key))

    @answered
    def start_many(
        self,
        stream: str,
        tests: Iterable[Mapping[str, Any]],
        *,
        key: str | None = None,
        close_batch: bool = False,
    ) -> Call[list[TestInfo]]:
        """Start up to 1,000 tests in order, all or none. Each is a dict of `start`'s keywords.

        A test with no key of its own gets `key`, a "#" and its place in the list, from 0.
        With `close_batch`, the tests form a batch of their own, which is closed at once.
        """
        key = str(uuid.uuid4()) if key is None else key
        keyed = [
            {**test, "key": f"{key}#{place}"} if test.get("key") is None else dict(test)
            for place, test in enumerate(tests)
        ]
        body = given(stream=stream, tests=keyed, close_batch=close_batch or None)
        advice = _resume_with(key)
        return Call("POST", "/tests/bulk-start", several_tests, body=body, key=key, if_lost=advice)

    @answered
    def test(self, test_id: str) -> Call[TestInfo]:
        """A test, by the id that its start returned."""
        return Call("GET", path("/tests/{}", test_id), one_test)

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
    ) -> Call[Page[TestInfo]]:
        """Iterate over the stream's tests that pass every filter given."""
        filters = {
            **given(status=status, rejected=rejected, verdict=verdict, final=final),
            **given(corrected=corrected, overdue=overdue, key=key, team=team, batch=batch),
            **given(experiment=experiment, variant=variant, metric=metric, dataset=dataset),
        }
        where = path("/streams/{}/tests", stream)
        return listing(where, TestInfo, page_size, **filters, order=order)
