"""Keeps a stream in step with GrowthBook's experiments. It has no state but the ledger.

`api` reads GrowthBook into `shapes`. `trials` says what counts as one trial of an experiment,
`selection` which trials get tests, `launches` which tests, `analyses` when results are final, and
`endings` what they mean. `sync` makes one pass, whose calls to the ledger are in `recording`.
"""
