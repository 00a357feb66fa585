"""Constrained randomisation (Moulton 2004): a set of well-balanced candidate allocations, and a random selection."""
