"""Keeps a stream in step with GrowthBook's experiments. It has no state but the ledger.

A pass reads both, and makes the calls that the ledger lacks. A phase is a stretch of dates in
GrowthBook, and a trial is all the phases that share one random split of users. An origin is what a
start's metadata says of its trial. A need describes the analysis that can end a trial's tests, and
a gap is a metric that such an analysis lacks for now.
"""
