"""From columns of values to tests, their results, and the order of their calls."""
