"""From a test's data to its p-value, interval and verdict."""
