"""Streams and tests in a database. Every read and change is made on behalf of a `Caller`."""
