"""Plans, verdicts, guarantees and methods in words, for the API, the pages and the commands."""
