"""The running service: its settings, its logs and its processes."""

DEFAULT_DATABASE = "sqlite:///alphaledger.db"


def is_service_link(port: object) -> bool:
    """Whether a value of ALPHALEDGER_PORT is Kubernetes' own, and no setting of the user's.

    Beside a Service named alphaledger, every container gets ALPHALEDGER_PORT=tcp://HOST:PORT.
    """
    return isinstance(port, str) and port.startswith(("tcp://", "udp://", "sctp://"))
