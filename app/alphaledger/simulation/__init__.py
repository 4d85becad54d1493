"""Runs the core on made-up tests whose truth is known, and measures power and error rates."""
