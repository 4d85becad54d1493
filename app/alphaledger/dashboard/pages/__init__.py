"""The dashboard's routes, by topic."""
