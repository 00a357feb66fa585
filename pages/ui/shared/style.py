"""The styles that the theme in .streamlit/config.toml cannot express."""

import streamlit as st

IN_VIEW = "in-view"  # the key of a container that stays at the bottom of the window while its form is scrolled
HIDDEN = "hidden"  # the prefix for the key of a container that only scripts use


def _themed(option: str) -> str:
    light, dark = (st.get_option(f"theme.{mode}.{option}") for mode in ("light", "dark"))
    return f"light-dark({light}, {dark})"


def apply_style() -> None:
    st.html(f"""<style>
[data-testid="stMainBlockContainer"] {{ max-width: 72rem; padding-top: 3.5rem; }}
[data-testid="stSidebarUserContent"] {{ padding-top: 0; padding-bottom: 1rem; }}
[data-testid="stSidebarUserContent"] [data-testid="stVerticalBlock"] {{ gap: 0.5rem; }}
.st-key-verdict h2 {{ font-size: 1.4rem; padding: 0 0 0.75rem; }}
[data-testid="stSidebarNavSeparator"] {{ padding-top: 0.5rem; }}

/* Streamlit's greys are too faint to read. */
[data-testid="stCaptionContainer"] {{ opacity: 1; color: color-mix(in srgb, currentColor 78%, transparent); }}
.stMarkdownBadge, [data-testid="stFileUploaderDropzoneInstructions"] span {{ color: inherit !important; }}
[data-testid="stTable"] th {{ color: inherit; font-weight: 600; }}
.js-plotly-plot :is(.xtick, .ytick, .g-xtitle, .g-ytitle) text {{ fill: currentColor !important; }}

/* In the dark theme, no single colour has enough contrast both behind white text and as text itself. */
[role="tab"]:is([aria-selected="true"], :hover), button[data-selected="true"], button[kind="tertiary"]:hover,
[data-testid="stSliderThumbValue"] {{ color: {_themed("linkColor")} !important; }}

div:has(> .st-key-{IN_VIEW}) {{
  position: sticky; bottom: 0; z-index: 1; padding-block: 0.5rem; background: {_themed("backgroundColor")};
}}
[data-testid="stMain"]:has(.st-key-{IN_VIEW}) {{ scroll-padding-bottom: 9rem; }}
div:has(> [class*="st-key-{HIDDEN}"]), div:has(> .st-key-changes-elsewhere:empty) {{ display: none; }}
.st-key-changes-elsewhere {{ padding-top: 0.75rem; }}
</style>""")
