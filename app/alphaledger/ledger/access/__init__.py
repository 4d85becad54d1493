"""Tokens, and the rights that they give."""
