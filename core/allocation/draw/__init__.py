"""The draw: a set of different, well-balanced allocations, and the lot that picks one."""
