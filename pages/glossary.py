"""Glossary: the term that a link requested, followed by all the terms."""

import streamlit as st

from pages.ui.shared.glossary import GLOSSARY, headword_of
from pages.ui.shared.shell import show
from pages.ui.shared.workspace import Workspace


def render(_: Workspace) -> None:
    st.title("Glossary")
    if requested := headword_of(st.query_params.get("term", "")):
        with st.container(border=True):
            st.header(requested, anchor=False)
            st.markdown(GLOSSARY[requested])
            st.caption("Close this tab to return to your work, which is unchanged.")
        st.header("All terms", anchor=False)
    st.markdown("\n\n".join(f"**{headword}.** {meaning}" for headword, meaning in GLOSSARY.items()))


show(render, for_recruiter=render)
