from alphaledger.cli.flags import hint_if_default

__all__ = ["hint_if_default"]
