"""The call for each route. Each is a method of both clients."""

from alphaledger.client.calls import ServiceCall
from alphaledger.client.methods import answered, paged
from alphaledger.client.routes.experiments import ExperimentRoutes
from alphaledger.client.routes.histories import HistoryRoutes
from alphaledger.client.routes.results import ResultRoutes
from alphaledger.client.routes.streams import StreamRoutes
from alphaledger.client.routes.tests import RoutesOfTests
from alphaledger.client.routes.tokens import TokenRoutes
from alphaledger.client.routes.webhooks import WebhookRoutes
from alphaledger.contract import Health, Page, ProcedureInfo


class Routes(
    StreamRoutes,
    ExperimentRoutes,
    RoutesOfTests,
    ResultRoutes,
    HistoryRoutes,
    WebhookRoutes,
    TokenRoutes,
):
    """Every subject's routes, and those about the service itself."""

    @paged
    def procedures(self) -> ServiceCall[Page[ProcedureInfo]]:
        """List the procedures that a stream can have.

        Yields:
            Each one, with its settings, defaults and guarantees.

        Raises:
            NoAnswer: The server did not answer.
        """
        return ServiceCall("GET", "/procedures", Page[ProcedureInfo])

    @answered
    def health(self) -> ServiceCall[Health]:
        """Check that the server's process is alive.

        Returns:
            An answer whose `status` is "ok".

        Raises:
            NoAnswer: It is not.
        """
        return ServiceCall("GET", "/healthz", Health)

    @answered
    def readiness(self) -> ServiceCall[Health]:
        """Check that the server's database would commit a change.

        Returns:
            An answer whose `status` is "ok".

        Raises:
            NoAnswer: It would not, or the server is down.
        """
        return ServiceCall("GET", "/readyz", Health, {"writes": True})

    @answered
    def metrics(self) -> ServiceCall[str]:
        """Read the server's metrics.

        Returns:
            Prometheus's text format.

        Raises:
            NoAnswer: The server did not answer.
        """
        return ServiceCall("GET", "/metrics", str)
