"""Checking a ledger and its tables, and making checked copies of a database."""
