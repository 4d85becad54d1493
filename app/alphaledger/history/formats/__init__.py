"""From bytes to a table: a header, and numbered rows of text."""
