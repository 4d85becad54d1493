"""The running service: its settings, its logs and its processes."""

DEFAULT_DATABASE = "sqlite:///alphaledger.db"
