"""Starting, ending and reading tests."""

import uuid
from collections.abc import Iterable, Mapping
from datetime import datetime
from typing import Any, Literal

from alphaledger import contract
from alphaledger.client.calls import Call, listing, path
from alphaledger.client.methods import answered, paged
from alphaledger.contract import Page, TestInfo
from alphaledger.core.limits import MAX_PAGE

_TEST = TestInfo.model_validate_json


def _tests(answer: bytes) -> list[TestInfo]:
    return contract.Tests.model_validate_json(answer).items


def _resume_with(key: str) -> str:
    return f"It may have started. Make the same call with the key {key!r}: it cannot spend twice."


class RoutesOfTests:
    @answered
    def start(
        self,
        stream: str,
        *,
        key: str | None = None,
        name: str | None = None,
        team: str | None = None,
        lag: int | None = None,
        batch: str | int | None = None,
        deadline: datetime | str | None = None,
        metadata: Mapping[str, Any] | None = None,
        **fields: float,
    ) -> Call[TestInfo]:
        """Start a test and get its level. `fields` are the procedure's own, such as `prior_weight`.

        Without a `key` the client makes one. Give your own to be safe across your own restarts too.
        """
        key = str(uuid.uuid4()) if key is None else key
        body = {
            "stream": stream,
            "key": key,
            "name": name,
            "team": team,
            "lag": lag,
            "batch": batch,
        }
        rest = {"deadline": deadline, "metadata": metadata, **fields}
        return Call(
            "POST", "/tests/start", _TEST, body=body | rest, key=key, if_lost=_resume_with(key)
        )

    @answered
    def start_many(
        self, stream: str, tests: Iterable[Mapping[str, Any]], *, key: str | None = None
    ) -> Call[list[TestInfo]]:
        """Start up to 1,000 tests in order, all or none. Each is a dict of `start`'s keywords.

        A test with no key of its own gets `key`, a "#" and its place in the list, from 0.
        """
        key = str(uuid.uuid4()) if key is None else key
        keyed = [
            {**test, "key": f"{key}#{place}"} if test.get("key") is None else dict(test)
            for place, test in enumerate(tests)
        ]
        body = {"stream": stream, "tests": keyed}
        return Call(
            "POST", "/tests/bulk-start", _tests, body=body, key=key, if_lost=_resume_with(key)
        )

    @answered
    def finish(
        self, test_id: str, p_value: float | None = None, *, e_value: float | None = None
    ) -> Call[TestInfo]:
        """Give a test's result. The answer's `rejected` says whether it is a discovery."""
        given = {"p_value": p_value, "e_value": e_value}
        body = {name: value for name, value in given.items() if value is not None}
        return Call("POST", path("/tests/{}/finish", test_id), _TEST, body=body)

    @answered
    def finish_many(
        self, results: Mapping[str, float], *, evidence: Literal["p_value", "e_value"] = "p_value"
    ) -> Call[list[TestInfo]]:
        """Finish up to 1,000 tests of one stream, all or none. `results` maps ids to values."""
        body = {"tests": [{"id": test_id, evidence: value} for test_id, value in results.items()]}
        return Call("POST", "/tests/bulk-finish", _tests, body=body)

    @answered
    def abandon(self, test_id: str, reason: str | None = None) -> Call[TestInfo]:
        """End a test that has no result. Its stake is not refunded."""
        return Call("POST", path("/tests/{}/abandon", test_id), _TEST, body={"reason": reason})

    @answered
    def abandon_overdue(self, stream: str) -> Call[list[TestInfo]]:
        """Abandon every running test that is past its deadline, and return those tests."""
        where = path("/streams/{}/abandon-overdue", stream)
        advice = "Tests may have been abandoned. Calling again is safe, but will not list those."
        return Call("POST", where, _tests, repeatable=False, if_lost=advice)

    @answered
    def test(self, test_id: str) -> Call[TestInfo]:
        """A test, by the id that its start returned."""
        return Call("GET", path("/tests/{}", test_id), _TEST)

    @paged
    def tests(
        self,
        stream: str,
        *,
        status: contract.Status | None = None,
        rejected: bool | None = None,
        key: str | None = None,
        batch: str | int | None = None,
        team: str | None = None,
        overdue: bool | None = None,
        order: Literal["oldest", "newest"] = "oldest",
        page_size: int = MAX_PAGE,
    ) -> Call[Page[TestInfo]]:
        """Iterate over the stream's tests that pass every filter given."""
        filters = {"status": status, "rejected": rejected, "key": key, "batch": batch, "team": team}
        where = path("/streams/{}/tests", stream)
        return listing(where, TestInfo, page_size, **filters, overdue=overdue, order=order)
