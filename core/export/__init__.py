"""Exported files: allocation lists, reports and spreadsheets."""
