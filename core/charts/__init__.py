"""Plotly figures, the same for the dashboard and the report."""
