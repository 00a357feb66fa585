"""Links a browser to its workspace by a cookie. A token in the URL would be shared with every copied link."""

import streamlit as st

from .registry import Registry
from .streamlit_internals import session_id
from .workspace import Workspace

REGISTRY = Registry()


def _cookie_name() -> str:
    return f"evenarms_{st.get_option('server.port')}"


def current_workspace() -> Workspace:
    """Also records that the browser is still connected."""
    known = st.session_state.get("token") or st.context.cookies.get(_cookie_name())
    token, workspace = REGISTRY.attach(known)
    if st.session_state.get("token", token) != token:  # it was forgotten in another tab, or expired
        st.session_state.clear()
    st.session_state["token"] = token
    if session := session_id():
        workspace.sessions.add(session)
    return workspace


def set_cookie() -> None:
    cookie = f"{_cookie_name()}={st.session_state['token']}; path=/; SameSite=Strict"
    secure = "(location.protocol == 'https:' ? '; Secure' : '')"
    st.html(f"<script>document.cookie = '{cookie}' + {secure}</script>", unsafe_allow_javascript=True)


def forget_workspace() -> None:
    REGISTRY.forget(st.session_state["token"])
    st.session_state.clear()
