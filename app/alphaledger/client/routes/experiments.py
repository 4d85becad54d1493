"""Experiments: planning and starting one, its daily look, stopping it, and its decisions."""

from collections.abc import Iterable, Mapping
from dataclasses import asdict
from datetime import datetime
from typing import Any, Literal

from alphaledger.client.attempts import log
from alphaledger.client.calls import ServiceCall, body_from, given, listing, path
from alphaledger.client.methods import answered, documents_fields, paged
from alphaledger.client.routes.tests import new_key
from alphaledger.contract import Page
from alphaledger.contract.experiments import ExperimentInfo, ExperimentStatus
from alphaledger.core.experiments.plan import PLAN_OPTIONS, SHARED
from alphaledger.core.experiments.totals import ROW_FIELDS
from alphaledger.core.limits import MAX_PAGE
from alphaledger.core.planning.experiments import ExperimentQuestion, ExperimentSizing
from alphaledger.history.options import ReadOptions
from alphaledger.history.remarks.terms import speaking
from alphaledger.history.sources import plain_value


class ExperimentRoutes:
    @answered
    @documents_fields((*PLAN_OPTIONS, *SHARED))
    def start_experiment(
        self,
        /,
        stream: str,
        *,
        variants: Iterable[str | int],
        metrics: Iterable[str | Mapping[str, str]],
        split: Mapping[str, float] | None = None,
        key: str | None = None,
        **fields: Any,
    ) -> ServiceCall[ExperimentInfo]:
        """Start an experiment, before it has any data. Give its end as `days` or `n_per_arm`.

        Args:
            stream: The name of a stream for wins only.
            variants: The names of the arms that change something.
            metrics: For each, a dict of its `name`, its `kind` (primary, secondary or guardrail)
                and which way is `better` (higher or lower). Those two default to the first
                choice, and a name alone will do. Exactly one is primary. Take care to give
                `better` for a guardrail such as errors: it cannot be changed.
            split: Each arm's share of the units, the control's too. Equal by default.
            key: Your own id for it, as for `start`.
            fields: The procedure's own, such as `weight`.

        Returns:
            The experiment, with its `id`. Each variant's primary metric has its level.

        Raises:
            NotFound: There is no such stream.
            KeyReused: The key belongs to a different start.
            QuotaExceeded: The team has reached its cap. Each variant counts as a test.
            Refused: The stream cannot take it, as when it is not for wins only.
        """
        key = new_key(key)
        body = given(stream=stream, key=key, variants=_listed(variants), split=split, **fields)
        body["metrics"] = [m if isinstance(m, Mapping) else {"name": m} for m in _listed(metrics)]
        return ServiceCall("POST", "/experiments/start", ExperimentInfo, body=body, key=key)

    @answered
    def look_at_experiment(
        self,
        /,
        experiment_id: str,
        totals: Any,
        *,
        as_of: datetime | str | None = None,
        final: bool = False,
        replace: bool = False,
        ignore_split: bool = False,
        **options: Any,
    ) -> ServiceCall[ExperimentInfo]:
        """Give every arm's totals since the experiment began, and get each variant's decision.

        Args:
            experiment_id: The id that its start returned.
            totals: A list of dicts, a pandas or Polars frame, an Arrow table or a path, with a row
                for each `arm` and `metric`. A row has `n`, and `successes`, or `mean` and
                `variance`. A variant's may instead have `estimate` and `standard_error`.
            as_of: When the data ends, with a zone. Now by default.
            final: End the experiment. Before its planned end, its variants then get only the
                strict test for stopping early.
            replace: The latest look was wrong, and this one takes its place.
            ignore_split: Judge variants that fail the check of the split. That stays on record.
            options: How to read the table, such as `columns={"n": "visitors"}`.

        Returns:
            The experiment. See each variant's `decision` and `reason`, and the `warnings`.

        Raises:
            NotFound: There is no such experiment.
            AlreadyEnded: It has ended.
            InvalidInput: The table cannot be read, or a row is impossible or has shrunk.
        """
        body = body_from(locals(), "experiment_id", "options") | {"totals": _rows(totals, options)}
        where = path("/experiments/{}/looks", experiment_id)
        return ServiceCall("POST", where, ExperimentInfo, body=body)

    @answered
    def stop_experiment(
        self, experiment_id: str, reason: str, *, variant: str | int | None = None
    ) -> ServiceCall[ExperimentInfo]:
        """Stop before the planned end. A test ends on its latest look, or else is abandoned.

        Args:
            experiment_id: The id that its start returned.
            reason: Why. It stays in the ledger.
            variant: The one variant to stop. All by default.

        Returns:
            The experiment.

        Raises:
            NotFound: There is no such experiment.
            InvalidInput: It has no such variant.
        """
        body = body_from(locals(), "experiment_id")
        where = path("/experiments/{}/stop", experiment_id)
        return ServiceCall("POST", where, ExperimentInfo, body=body)

    @answered
    def get_experiment(self, experiment_id: str) -> ServiceCall[ExperimentInfo]:
        """Read an experiment.

        Args:
            experiment_id: The id that its start returned.

        Returns:
            The experiment as it now stands.

        Raises:
            NotFound: There is no such experiment.
        """
        return ServiceCall("GET", path("/experiments/{}", experiment_id), ExperimentInfo)

    @paged
    def experiments(
        self,
        stream: str,
        *,
        status: ExperimentStatus | None = None,
        key: str | None = None,
        team: str | None = None,
        order: Literal["oldest", "newest"] = "oldest",
        page_size: int = MAX_PAGE // 10,
    ) -> ServiceCall[Page[ExperimentInfo]]:
        """List a stream's experiments that pass every filter given.

        Args:
            stream: The stream's name.
            status, key, team: Only experiments with this value.
            order: Which come first.
            page_size: How many to fetch in each call.

        Yields:
            Each experiment.

        Raises:
            NotFound: There is no such stream.
        """
        where = path("/streams/{}/experiments", stream)
        filters = given(status=status, key=key, team=team, order=order)
        return listing(where, ExperimentInfo, page_size, **filters)

    @answered
    def plan_experiment(
        self, stream: str, question: ExperimentQuestion
    ) -> ServiceCall[ExperimentSizing]:
        """Plan an experiment, at the levels that its variants would get now. Spends nothing.

        Args:
            stream: The name of a stream for wins only.
            question: The variants, the primary metric, an effect, and the traffic.

        Returns:
            Its `days` and `n_per_arm`, each variant's level and power, and any `warnings`.

        Raises:
            InvalidInput: The question is incomplete, or the stream is not for wins only.
            NotFound: There is no such stream.
            Refused: The stream has no room for so many tests.
        """
        where = path("/streams/{}/experiments/plan", stream)
        return ServiceCall("GET", where, ExperimentSizing, asdict(question))


def _listed(names: Any) -> list[Any]:
    """One name stands for a list of it, and is not split into letters."""
    is_one = isinstance(names, str | Mapping) or not isinstance(names, Iterable)
    return [names] if is_one else list(names)


def _rows(totals: Any, options: dict[str, Any]) -> list[Any]:
    """Rows in the API's own form go as they are. Anything else is read as a file of totals is."""
    if options or not (isinstance(totals, list | tuple) and all(map(_is_api_row, totals))):
        from alphaledger.history.totals import read_totals  # The reader takes a while to load.

        with speaking("python"):
            totals, notes = read_totals(totals, ReadOptions(**options), metric="")
        for note in notes:
            log.warning("%s", note)
    # The server fills in a blank metric, if the experiment has only one.
    return [
        plain_value(row) | ({"metric": None} if row.get("metric") == "" else {}) for row in totals
    ]


def _is_api_row(row: Any) -> bool:
    return isinstance(row, Mapping) and row.keys() <= ROW_FIELDS.keys()
