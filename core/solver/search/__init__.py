"""Finds good allocations."""
