"""Makes a download wait for a value that was typed without Enter.

Leaving a field sends its value, but a click on a download button would by then have asked for the previous file.
"""

import time

import streamlit as st

from .style import HIDDEN

_HOLD_DOWNLOADS = """<script>
if (!window.holdsDownloads) {
  window.holdsDownloads = true;
  const BUTTONS = "[data-testid=stDownloadButton] button";
  const drawn = () => document.querySelector("[data-drawn]")?.dataset.drawn;
  const idle = () => document.querySelector("[data-test-script-state=notRunning]");
  let typed = false, sending = null;
  const send = () => {
    if (!typed) return;
    typed = false;
    const before = drawn(), since = Date.now();
    const wait = sending = new Promise(done => (function check() {
      // A value that ends as it began causes no rerun.
      if (idle() && (drawn() !== before || Date.now() - since > 3000)) setTimeout(done, 100);
      else setTimeout(check, 50);
    })()).then(() => { if (sending === wait) sending = null; });
  };
  document.addEventListener("input", event => {
    typed = event.target.matches(":is([type=text], [type=number], textarea):not([data-testid=stForm] *)");
  }, true);
  document.addEventListener("focusout", send, true);
  document.addEventListener("keydown", event => event.key === "Enter" && send(), true);
  document.addEventListener("click", event => {
    const label = event.target.closest(BUTTONS)?.textContent;
    if (label === undefined || !event.isTrusted) return;
    send();
    if (!sending) return;
    event.stopPropagation();
    sending.then(() => [...document.querySelectorAll(BUTTONS)].find(each => each.textContent === label)?.click());
  }, true);
}
</script>"""


def hold_downloads_for_typed_values() -> None:
    """Called after the page is drawn, which the changing attribute tells the browser."""
    with st.container(key=f"{HIDDEN}-downloads"):
        st.html(_HOLD_DOWNLOADS, unsafe_allow_javascript=True)
        st.html(f'<span data-drawn="{time.monotonic()}"></span>')
