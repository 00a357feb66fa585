"""Trials that the dashboard keeps on disk, and who may open them."""
