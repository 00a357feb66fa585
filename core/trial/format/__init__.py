"""The saved run as JSON, with a `write_` and a `read_` function for each part.

docs/record.md describes the format. No field may change its meaning.
"""
