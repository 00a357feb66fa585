"""The dashboard: `streamlit run app.py`."""

from pages.ui.shared.shell import run_app

run_app()
