"""The `alphaledger` command."""
