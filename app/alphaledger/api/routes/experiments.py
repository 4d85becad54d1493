"""Starting, looking at, stopping and reading experiments."""

from typing import Literal

from fastapi import Request, Response

from alphaledger import contract
from alphaledger.api.routes.tests import RETRY_KEY, TextFilter, with_retry_key
from alphaledger.api.routing import Limit, answer, page, router_for
from alphaledger.core.errors import NotFound, QuotaExceeded, Refused
from alphaledger.ledger.changes.operations import ChangeExperiment
from alphaledger.ledger.reads import experiment_rows
from alphaledger.ledger.storage.records import no_experiment, split_experiment_id
from alphaledger.service.bodies.experiments import ExperimentLook, ExperimentStop, NewExperiment
from alphaledger.service.experiment_views import experiment
from alphaledger.service.web.problems import openapi_responses
from alphaledger.service.web.routes import AnyRole, NumberCursor, context_of

router = router_for("experiments", NotFound, Refused)


@router.post(
    "/experiments/start",
    status_code=201,
    response_model=contract.ExperimentInfo,
    responses={200: {"model": contract.ExperimentInfo}, **openapi_responses(QuotaExceeded)},
    openapi_extra={"parameters": [RETRY_KEY]},
)
async def start_experiment(request: Request, body: NewExperiment) -> Response:
    """Start a test for each variant, all or none. The same start again, by its key, gives 200."""
    context = context_of(request)
    call = body.call(context.caller)
    call.shared = with_retry_key(request, call.shared)
    started, is_new = await context.commits.submit_by_name(body.stream, call)
    return answer(experiment(started), 201 if is_new else 200)


async def _change(request: Request, id: str, body: ExperimentLook | ExperimentStop) -> Response:
    context, (stream_id, number) = context_of(request), split_experiment_id(id)
    try:
        changed = await context.commits.submit(
            stream_id, ChangeExperiment(context.caller, body.step(number))
        )
    except NotFound:  # A stream that is missing must answer as a hidden one does.
        raise no_experiment() from None
    return answer(experiment(changed))


@router.post("/experiments/{id}/looks", response_model=contract.ExperimentInfo)
async def look_at_experiment(request: Request, id: str, body: ExperimentLook) -> Response:
    """Give every arm's totals so far, and read each variant's decision. A retry is safe."""
    return await _change(request, id, body)


@router.post("/experiments/{id}/stop", response_model=contract.ExperimentInfo)
async def stop_experiment(request: Request, id: str, body: ExperimentStop) -> Response:
    """Stop one variant or all, before the planned end. Sending it again is safe."""
    return await _change(request, id, body)


@router.get("/experiments/{id}", response_model=contract.ExperimentInfo)
def get_experiment(context: AnyRole, id: str) -> Response:
    """Read an experiment."""
    with context.ledger.database.read() as connection:
        _, found = experiment_rows.find_experiment(connection, context.caller, id)
    return answer(experiment(found))


@router.get("/streams/{name}/experiments", response_model=contract.Page[contract.ExperimentInfo])
def list_experiments(
    context: AnyRole,
    name: str,
    status: contract.ExperimentStatus | None = None,
    key: TextFilter = None,
    team: TextFilter = None,
    order: Literal["oldest", "newest"] = "oldest",
    cursor: NumberCursor = None,
    limit: Limit = 100,
) -> Response:
    """List a stream's experiments in start order."""
    with context.reading(name) as (connection, stream):
        found = experiment_rows.list_experiments(
            connection,
            stream,
            status=status,
            key=key,
            team=team,
            cursor=int(cursor) if cursor else None,
            limit=limit + 1,
            newest_first=order == "newest",
        )
    return page(found, limit, experiment, lambda whole: whole.record.number)
