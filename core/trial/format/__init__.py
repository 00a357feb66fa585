"""The saved run as JSON, one module for each part. docs/record.md describes it; no field may change its meaning.

A part has a `write_` and a `read_` function, and `NEW_IN_VERSION_2`: the values that its fields take in an older file.
"""
