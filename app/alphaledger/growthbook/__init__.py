"""Keeps a stream in step with GrowthBook's experiments. It has no state but the ledger."""
