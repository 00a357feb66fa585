"""The findings as sentences, tables, charts and files."""
