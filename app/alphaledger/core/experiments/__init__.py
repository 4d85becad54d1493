"""Experiments: variants against one control, on a primary metric and any number of others."""
