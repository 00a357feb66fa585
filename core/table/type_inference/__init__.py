"""Infers a column's type and parses its values."""
