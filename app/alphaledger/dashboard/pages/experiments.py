"""An experiment's page: can we ship, by how much, and when will we know?"""

from fastapi import APIRouter, Request, Response

from alphaledger.core.errors import NotFound
from alphaledger.core.limits import MAX_NAME, check_text
from alphaledger.dashboard import experiment_view
from alphaledger.dashboard.board import address_of
from alphaledger.dashboard.rendering import go_to, render
from alphaledger.ledger.reads import queries
from alphaledger.ledger.reads.experiment_rows import find_experiment
from alphaledger.service import worth
from alphaledger.service.experiment_views import lifts_over_time
from alphaledger.service.web.routes import AnyRole

router = APIRouter()
_TESTS = 200


@router.get("/experiments/{id}")
def experiment_page(request: Request, context: AnyRole, id: str) -> Response:
    with context.ledger.database.read() as connection:
        stream, whole = find_experiment(connection, context.caller, id)
        lifts = lifts_over_time(connection, whole)
        expected = worth.expected_estimates(connection, stream, whole.tests)
    view = experiment_view.of_experiment(stream, whole, lifts, expected)
    return render(request, "experiment.html", stream=stream, view=view, record=whole.record)


@router.get("/streams/{name}/experiment")
def labelled_tests_page(
    request: Request, context: AnyRole, name: str, label: str = "", team: str = ""
) -> Response:
    """The tests of one team that share an `experiment` label."""
    with context.reading(name) as (connection, stream):
        which = queries.TestFilter(
            experiment=check_text(label, "label", MAX_NAME), team=check_text(team, "team", MAX_NAME)
        )
        tests = queries.list_tests(connection, stream, which, limit=_TESTS)
        if not tests:
            raise NotFound("No test of this team has this experiment label.")
        if all(test.experiment_number for test in tests):
            return go_to(address_of(stream, tests[-1]))
        tests = [test for test in tests if not test.experiment_number]
        sequential = [test.number for test in tests if test.looks]
        looks = queries.look_up_looks(connection, stream.record.id, sequential)
        expected = worth.expected_estimates(connection, stream, tests)
    return render(
        request,
        "experiment.html",
        stream=stream,
        view=experiment_view.of_labelled_tests(stream, tests, looks, expected),
        which={"experiment": label, "team": team},
        is_cut=len(tests) == _TESTS,
    )
