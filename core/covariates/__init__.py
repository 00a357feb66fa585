"""From a table's columns to the model matrix Z."""
