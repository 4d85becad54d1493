"""Ending tests: by a result, by looks, or with none; and correcting a result."""

from collections.abc import Iterable, Mapping
from datetime import datetime
from typing import Any, Literal

from alphaledger.client.calls import ServiceCall, body_from, listing, path
from alphaledger.client.methods import answered, paged
from alphaledger.contract import ArmInfo, LookInfo, Page, TestInfo
from alphaledger.core.limits import MAX_PAGE

Arm = Mapping[str, float] | ArmInfo
# Each test's keywords by its id; or as pairs, where one test may come more than once.
ByTest = Mapping[str, Mapping[str, Any]] | Iterable[tuple[str, Mapping[str, Any]]]


def _in_bulk(route: str, calls: ByTest) -> ServiceCall[list[TestInfo]]:
    pairs = calls.items() if isinstance(calls, Mapping) else calls
    body = {"tests": [{**keywords, "id": test_id} for test_id, keywords in pairs]}
    return ServiceCall("POST", route, list[TestInfo], body=body)


class ResultRoutes:
    @answered
    def finish(
        self,
        test_id: str,
        p_value: float | None = None,
        *,
        e_value: float | None = None,
        estimate: float | None = None,
        standard_error: float | None = None,
        control: Arm | None = None,
        treatment: Arm | None = None,
        ignore_split: bool = False,
    ) -> ServiceCall[TestInfo]:
        """Give a test's result.

        A result is a `p_value` or an `e_value`, with an optional `estimate`; or an `estimate` and
        its `standard_error`; or `control` and `treatment`.

        Args:
            test_id: The id that its start returned.
            p_value: The p-value, if you worked it out.
            e_value: In its place, for a procedure that takes e-values.
            estimate: Treatment less control. It tells a win from a loss.
            standard_error: The estimate's.
            control, treatment: Each arm's totals: a dict of `n` and `successes`, or of `n`, `mean`
                and `variance`.
            ignore_split: Take totals that fail the test's declared `split`. That stays on record.

        Returns:
            The test, with its `verdict`, and any `warnings` about the result.

        Raises:
            NotFound: There is no such test.
            AlreadyEnded: It ended with another result. See `correct`.
            InvalidInput: The result is impossible, or fails the declared split.
        """
        body = body_from(locals(), "test_id")
        return ServiceCall("POST", path("/tests/{}/finish", test_id), TestInfo, body=body)

    @answered
    def finish_many(
        self,
        results: Mapping[str, float | Mapping[str, Any]],
        *,
        evidence: Literal["p_value", "e_value"] = "p_value",
    ) -> ServiceCall[list[TestInfo]]:
        """Finish up to 1,000 tests of one stream, all or none.

        Args:
            results: For each test's id, a dict of `finish`'s keywords, or a bare number.
            evidence: What a bare number is.

        Returns:
            The tests, in order.

        Raises:
            AlphaledgerError: As for `finish`. `extra["item"]` is the place of the one at fault.
        """
        keywords: dict[str, Mapping[str, Any]] = {
            test_id: result if isinstance(result, Mapping) else {evidence: result}
            for test_id, result in results.items()
        }
        return _in_bulk("/tests/bulk-finish", keywords)

    @answered
    def look(
        self,
        test_id: str,
        *,
        control: Arm | None = None,
        treatment: Arm | None = None,
        estimate: float | None = None,
        standard_error: float | None = None,
        n: int | None = None,
        final: bool = False,
        as_of: datetime | str | None = None,
        replace: bool = False,
        ignore_split: bool = False,
    ) -> ServiceCall[TestInfo]:
        """Give a sequential test's totals so far. A discovery ends it, as does its planned end.

        Totals are `control` and `treatment`; or `estimate`, `standard_error` and `n`.

        Args:
            test_id: The id that its start returned.
            control, treatment, estimate, standard_error: As for `finish`, since the test began.
            n: With an estimate, the units in both arms together.
            final: End the test, whatever the totals show. Before a planned end, it then gets only
                the strict test for stopping early.
            as_of: When the data ends, with a zone. Now by default.
            replace: The latest look was wrong, and this one takes its place.
            ignore_split: As for `finish`.

        Returns:
            The test. See its `status`, `alarm` and `warnings`.

        Raises:
            NotFound: There is no such test.
            AlreadyEnded: It has ended.
            InvalidInput: The totals are impossible, too few, or fewer than the latest look's.
        """
        body = body_from(locals(), "test_id")
        return ServiceCall("POST", path("/tests/{}/looks", test_id), TestInfo, body=body)

    @answered
    def look_many(self, looks: ByTest) -> ServiceCall[list[TestInfo]]:
        """Make up to 1,000 looks in one stream, in order, all or none.

        Args:
            looks: For each test's id, a dict of `look`'s keywords. Give pairs if an id repeats.

        Returns:
            The tests, in order.

        Raises:
            AlphaledgerError: As for `look`. `extra["item"]` is the place of the one at fault.
        """
        return _in_bulk("/tests/bulk-looks", looks)

    @paged
    def looks(self, test_id: str, *, page_size: int = MAX_PAGE) -> ServiceCall[Page[LookInfo]]:
        """List a sequential test's looks.

        Args:
            test_id: The id that its start returned.
            page_size: How many to fetch in each call.

        Yields:
            Each look, with the boundary that it had to cross.

        Raises:
            NotFound: There is no such test.
        """
        return listing(path("/tests/{}/looks", test_id), LookInfo, page_size)

    @answered
    def correct(
        self,
        test_id: str,
        reason: str,
        *,
        p_value: float | None = None,
        e_value: float | None = None,
        estimate: float | None = None,
        standard_error: float | None = None,
        n: int | None = None,
        control: Arm | None = None,
        treatment: Arm | None = None,
        withdraw: bool = False,
        ignore_split: bool = False,
    ) -> ServiceCall[TestInfo]:
        """Replace or withdraw an ended test's result. The original stays in the ledger.

        Args:
            test_id: The id that its start returned.
            reason: What was wrong.
            p_value, e_value, estimate, standard_error, control, treatment: The right result, as for
                `finish`. A sequential test's totals replace its last look.
            n: As for `look`.
            withdraw: Leave the test with no result. It then counts as abandoned.
            ignore_split: As for `finish`.

        Returns:
            The test. The last of its `corrections` says what became of the budget.

        Raises:
            NotFound: There is no such test.
            NotEnded: It is still running.
            LimitReached: It has had 20 corrections.
        """
        body = body_from(locals(), "test_id")
        return ServiceCall("POST", path("/tests/{}/correct", test_id), TestInfo, body=body)

    @answered
    def correct_many(self, corrections: ByTest) -> ServiceCall[list[TestInfo]]:
        """Correct up to 1,000 tests of one stream, all or none.

        Args:
            corrections: For each test's id, a dict of `correct`'s keywords, `reason` among them.

        Returns:
            The tests, in order.

        Raises:
            AlphaledgerError: As for `correct`. `extra["item"]` is the place of the one at fault.
        """
        return _in_bulk("/tests/bulk-correct", corrections)

    @answered
    def abandon(self, test_id: str, reason: str | None = None) -> ServiceCall[TestInfo]:
        """End a test that has no result. Its stake is not refunded.

        Args:
            test_id: The id that its start returned.
            reason: Why there is no result.

        Returns:
            The test.

        Raises:
            NotFound: There is no such test.
            AlreadyEnded: It has a result. To take that back, see `correct`.
        """
        body = {"reason": reason}
        return ServiceCall("POST", path("/tests/{}/abandon", test_id), TestInfo, body=body)

    @answered
    def abandon_overdue(self, stream: str) -> ServiceCall[list[TestInfo]]:
        """Abandon every running test that is past its deadline.

        Args:
            stream: The stream's name.

        Returns:
            The tests that this call abandoned.

        Raises:
            NotFound: There is no such stream.
        """
        where = path("/streams/{}/abandon-overdue", stream)
        advice = "Tests may have been abandoned. Calling again is safe, but will not list those."
        return ServiceCall("POST", where, list[TestInfo], repeatable=False, advice_if_lost=advice)
