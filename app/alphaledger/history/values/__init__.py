"""From a table's text to columns of numbers, times and labels."""
