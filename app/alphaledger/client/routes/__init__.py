"""The call for each route. Each is a method of both clients."""

from alphaledger.client.routes.planning import PlanningRoutes
from alphaledger.client.routes.records import RecordRoutes
from alphaledger.client.routes.results import ResultRoutes
from alphaledger.client.routes.service import ServiceRoutes
from alphaledger.client.routes.streams import StreamRoutes
from alphaledger.client.routes.tests import RoutesOfTests
from alphaledger.client.routes.tokens import TokenRoutes
from alphaledger.client.routes.webhooks import WebhookRoutes


class Routes(
    StreamRoutes,
    RoutesOfTests,
    ResultRoutes,
    PlanningRoutes,
    RecordRoutes,
    WebhookRoutes,
    TokenRoutes,
    ServiceRoutes,
):
    """All of them."""
