"""A randomisation list made in advance."""

import re
from dataclasses import dataclass
from functools import partial

import streamlit as st

from core.errors import EvenArmsError
from core.export.list_files import COMPANIONS, companion_files, list_archive
from core.export.spreadsheet import to_csv
from core.trial.randomisation_list import RandomisationList, randomisation_list

from ..shared.glossary import term
from ..shared.widgets import download, explained, plain
from ..shared.workspace import Workspace
from .typed import arms_from, whole_numbers

TITLES = {
    "blinded": "Blinded list",
    "key": "Pharmacy's key",
    "redcap": "REDCap table",
    "protocol": "Protocol text",
    "settings": "Seed and settings",
}


@dataclass
class ListState:
    made: RandomisationList | None = None
    entries: tuple[object, ...] = ()  # what it was made from


def _factors(text: str) -> dict[str, list[str]]:
    factors = {}
    for line in filter(str.strip, re.split(r"[\n;]", text)):
        found = re.fullmatch(r"([^:=]+)[:=](.+)", line)
        if found is None or found[1].strip() in factors:
            raise EvenArmsError("Give each stratification factor once, on a line of its own, as in site: North, South.")
        factors[found[1].strip()] = found[2].split(",")
    return factors


def _made(arms: str, ratio: str, size: int, factors: str, block_sizes: str, seed: str) -> RandomisationList:
    if seed.strip() and not seed.strip().isdecimal():
        raise EvenArmsError("The seed must be a whole number. Leave it empty for a new list.")
    return randomisation_list(
        arms_from(arms),
        size,
        ratio=ratio.strip() or None,
        strata=_factors(factors),
        block_sizes=whole_numbers(block_sizes),
        seed=int(seed) if seed.strip() else None,
    )


def _file(made: RandomisationList, kind: str) -> bytes:
    return companion_files(made)[kind]


def _result(made: RandomisationList) -> None:
    arms = f"{', '.join(made.arms)} at {':'.join(map(str, made.ratio))}"
    by = f", by {' and '.join(made.strata)}" if made.strata else ""
    st.success(plain(f"The list is ready: {arms}{by}. It has {made.describe()}"), icon=":material/check:")
    for notice in made.notices:
        st.warning(plain(notice.text), icon=":material/warning:")
    st.download_button(
        "Download all the files",
        lambda: list_archive(made),
        "randomisation-list.zip",
        "application/zip",
        on_click="ignore",
        type="primary",
        icon=":material/download:",
    )
    st.caption(
        "The list is not stored here, so download it now. Show recruiters only the blinded list and protocol text."
    )
    with st.container(horizontal=True, gap="xsmall"):
        download("List with arms", lambda: to_csv(made.to_frame()), "list.csv")
        for kind, (ending, purpose) in COMPANIONS.items():
            hint = f"{purpose[0].upper()}{purpose[1:]}."
            download(TITLES[kind], partial(_file, made, kind), f"list{ending}", help=hint)
    st.caption(plain(f"For the protocol: {made.protocol_text()}"))


def list_panel(workspace: Workspace) -> None:
    state = workspace.state(ListState)
    with st.expander("Make a randomisation list in advance", icon=":material/format_list_numbered:"):
        with st.form("list", border=False, enter_to_submit=False):
            st.caption(
                f"Stratified {term('permuted blocks')} of random size, for REDCap, a pharmacy or sealed envelopes. "
                "Each patient takes the next place in their stratum."
            )
            first, second, third = st.columns(3)
            arms = first.text_input("Treatment arms", "A, B")
            ratio = second.text_input("Allocation ratio", placeholder="Equal")
            size = third.number_input("Places in each stratum", 1, None, 100, 10, help="The last block is completed.")
            first, second, third = st.columns(3)
            factors = first.text_area("Stratification factors", placeholder="site: North, South\nsex: female, male")
            hint = "Such as 4, 6. By default two and three times the smallest block that fits the ratio."
            block_sizes = second.text_input("Sizes of the blocks", placeholder="Default", help=hint)
            seed = third.text_input("Seed of an earlier list", placeholder="None", autocomplete="off")
            submitted = st.form_submit_button("Make the list")
        entries = (arms, ratio, size, factors, block_sizes, seed)
        with st.container(), explained():
            if submitted and entries != state.entries:  # a second click must not replace a list already downloaded
                state.made = None
                state.entries = ()
                state.made = _made(*entries)
                state.entries = entries
        if state.made:
            _result(state.made)
