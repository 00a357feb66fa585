"""The saved run as JSON, with a `write_` and a `read_` function for each part.

SPECIFICATION.md describes the format. No field may change its meaning.
"""
