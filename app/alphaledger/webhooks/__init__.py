"""Telling other systems what happened to a stream's tests.

`registry` keeps the subscriptions. In the background, `dispatcher` gives each webhook rounds:
`feed` reads the ledger, `messages` words what it found, `outbox` stores it, and `sending` posts it
to an address that `addresses` allows. A change to a stream does nothing for any of this.
"""
