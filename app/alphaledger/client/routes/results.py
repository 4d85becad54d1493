"""Ending tests: by a result, by looks, or with none; and correcting a result."""

from collections.abc import Iterable, Mapping
from typing import Any, Literal

from alphaledger.client.calls import Call, given, listing, path
from alphaledger.client.methods import answered, paged
from alphaledger.client.routes.tests import one_test, several_tests
from alphaledger.contract import ArmInfo, LookInfo, Page, TestInfo
from alphaledger.core.limits import MAX_PAGE

Arm = Mapping[str, float] | ArmInfo
# Each test's keywords by its id; or as pairs, where one test may come more than once.
ByTest = Mapping[str, Mapping[str, Any]] | Iterable[tuple[str, Mapping[str, Any]]]


def _in_bulk(route: str, calls: ByTest) -> Call[list[TestInfo]]:
    pairs = calls.items() if isinstance(calls, Mapping) else calls
    body = {"tests": [{**keywords, "id": test_id} for test_id, keywords in pairs]}
    return Call("POST", route, several_tests, body=body)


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
    ) -> Call[TestInfo]:
        """Give a test's result. The answer's `verdict` says whether it is a win or a loss.

        A result is a `p_value` or `e_value`, with an optional `estimate`; or an `estimate` and its
        `standard_error`; or `control` and `treatment`, each a dict of `n` and `successes`, or of
        `n`, `mean` and `variance`.
        """
        body = given(p_value=p_value, e_value=e_value, control=control, treatment=treatment)
        body |= given(estimate=estimate, standard_error=standard_error)
        return Call("POST", path("/tests/{}/finish", test_id), one_test, body=body)

    @answered
    def finish_many(
        self,
        results: Mapping[str, float | Mapping[str, Any]],
        *,
        evidence: Literal["p_value", "e_value"] = "p_value",
    ) -> Call[list[TestInfo]]:
        """Finish up to 1,000 tests of one stream, all or none.

        `results` maps each id to a dict of `finish`'s keywords, or to a bare value of `evidence`.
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
    ) -> Call[TestInfo]:
        """Give a sequential test's totals so far. A discovery ends it, and so does `final`.

        Totals are `control` and `treatment`, as for `finish`; or `estimate`, `standard_error` and
        `n`, the units in both arms together.
        """
        body = given(control=control, treatment=treatment, final=final or None)
        body |= given(estimate=estimate, standard_error=standard_error, n=n)
        return Call("POST", path("/tests/{}/looks", test_id), one_test, body=body)

    @answered
    def look_many(self, looks: ByTest) -> Call[list[TestInfo]]:
        """Make up to 1,000 looks in one stream, all or none. It maps ids to `look`'s keywords."""
        return _in_bulk("/tests/bulk-looks", looks)

    @paged
    def looks(self, test_id: str, *, page_size: int = MAX_PAGE) -> Call[Page[LookInfo]]:
        """Iterate over a sequential test's looks, each with the boundary that it had to cross."""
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
    ) -> Call[TestInfo]:
        """Replace an ended test's result with one given as for `finish`, or `withdraw` it.

        The original stays in the ledger. For a sequential test, totals replace its last look.
        """
        body = {
            **given(reason=reason, withdraw=withdraw or None, control=control, treatment=treatment),
            **given(p_value=p_value, e_value=e_value),
            **given(estimate=estimate, standard_error=standard_error, n=n),
        }
        return Call("POST", path("/tests/{}/correct", test_id), one_test, body=body)

    @answered
    def correct_many(self, corrections: ByTest) -> Call[list[TestInfo]]:
        """Correct up to 1,000 tests of one stream, all or none.

        It maps ids to `correct`'s keywords, `reason` among them.
        """
        return _in_bulk("/tests/bulk-correct", corrections)

    @answered
    def abandon(self, test_id: str, reason: str | None = None) -> Call[TestInfo]:
        """End a test that has no result. Its stake is not refunded."""
        return Call("POST", path("/tests/{}/abandon", test_id), one_test, body={"reason": reason})

    @answered
    def abandon_overdue(self, stream: str) -> Call[list[TestInfo]]:
        """Abandon every running test that is past its deadline, and return those tests."""
        where = path("/streams/{}/abandon-overdue", stream)
        advice = "Tests may have been abandoned. Calling again is safe, but will not list those."
        return Call("POST", where, several_tests, repeatable=False, if_lost=advice)
