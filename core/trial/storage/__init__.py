"""Stored trials, and access to them."""
