"""The service itself."""

from alphaledger import contract
from alphaledger.client.calls import Call
from alphaledger.client.methods import answered, paged
from alphaledger.contract import Page


class ServiceRoutes:
    @paged
    def procedures(self) -> Call[Page[contract.ProcedureInfo]]:
        """Iterate over the procedures, with their settings, defaults and guarantees."""
        return Call("GET", "/procedures", Page[contract.ProcedureInfo].model_validate_json)

    @answered
    def health(self) -> Call[contract.Health]:
        """Check that the server's process is alive."""
        return Call("GET", "/healthz", contract.Health.model_validate_json)

    @answered
    def readiness(self) -> Call[contract.Health]:
        """Check that the server's database answers."""
        return Call("GET", "/readyz", contract.Health.model_validate_json)

    @answered
    def metrics(self) -> Call[str]:
        """The Prometheus metrics, as text."""
        return Call("GET", "/metrics", bytes.decode)
