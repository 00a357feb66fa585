"""The solver. It sees arrays, never a table."""
