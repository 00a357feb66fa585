"""The results as sentences, tables, charts and files."""
