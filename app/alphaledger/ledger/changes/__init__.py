"""Changing a stream: its transactions, its cached state, and imports."""
