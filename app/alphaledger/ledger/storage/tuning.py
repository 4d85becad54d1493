"""Settings of the whole process that make a server faster. Nothing depends on them."""

import sqlite3
import sys


def tune_process() -> None:
    """For a server's start-up alone: a program that imports the library keeps its own settings."""
    # For a type with no adapter, sqlite3 raises and swallows an exception on every value it binds.
    sqlite3.register_adapter(type(None), {None: None}.__getitem__)
    sqlite3.register_adapter(bool, int)
    # At the default of 5 ms, a commit would mostly wait for the interpreter beside a busy thread.
    sys.setswitchinterval(0.0005)
