"""The dashboard: `streamlit run app.py`."""

from pages.ui.shell import run_app

run_app()
