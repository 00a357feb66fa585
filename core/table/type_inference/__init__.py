"""What a column's values are taken to mean."""
