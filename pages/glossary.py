"""Glossary: the word that a link asked for, then all of them."""

import streamlit as st

from pages.ui.shared.glossary import GLOSSARY, headword_of
from pages.ui.shared.shell import show
from pages.ui.shared.workspace import Workspace


def render(_: Workspace) -> None:
    st.title("Glossary")
    if asked := headword_of(st.query_params.get("term", "")):
        with st.container(border=True):
            st.header(asked, anchor=False)
            st.markdown(GLOSSARY[asked])
            st.caption("Your work is as you left it. Close this tab to go back.")
        st.header("All terms", anchor=False)
    st.markdown("\n\n".join(f"**{headword}.** {meaning}" for headword, meaning in GLOSSARY.items()))


show(render, for_recruiter=render)
