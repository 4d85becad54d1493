"""How large a test must be, and how long it must run."""
