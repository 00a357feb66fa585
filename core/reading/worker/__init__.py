"""Reads one file that is not delimited text, in a process of its own.

The native readers can crash or exhaust memory on a damaged file; here that ends only this process.
Nothing here imports from the rest of EvenArms, so that it starts quickly, and nothing is written to disk.
"""
