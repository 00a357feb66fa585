"""The files of a randomisation list."""

import io
import zipfile

from ..trial.randomisation_list import RandomisationList
from ..version import VERSION
from .spreadsheet import to_csv

# What accompanies the list: the ending of each file's name, and whom it is for.
COMPANIONS = {
    "blinded": ("-blinded.csv", "codes without arms, for site staff"),
    "key": ("-key.csv", "the arm of each code, for the pharmacy"),
    "redcap": ("-redcap.csv", "the allocation table for REDCap"),
    "protocol": ("-protocol.txt", "text for the protocol"),
    "settings": ("-settings.txt", "the seed, block sizes and REDCap choices, which are confidential"),
}


def settings_text(made: RandomisationList) -> str:
    lines = [
        "Confidential: these settings reproduce every assignment. Keep them from recruiters.",
        "",
        f"Made with: EvenArms {VERSION}",
        f"Arms: {', '.join(made.arms)}",
        f"Ratio: {':'.join(map(str, made.ratio))}",
        *(f"Factor {name}: {', '.join(levels)}" for name, levels in made.strata.items()),
        f"Least places in each stratum: {made.size}",
        f"Block sizes: {', '.join(map(str, made.block_sizes))}",
        f"Seed: {made.seed}",
        "",
        "The REDCap project's fields must have these choices:",
        *(f"{field}: {choices}" for field, choices in made.redcap_choices().items()),
    ]
    return "\n".join(lines) + "\n"


def companion_files(made: RandomisationList) -> dict[str, bytes]:
    """Keyed as `COMPANIONS` is."""
    return {
        "blinded": to_csv(made.blinded_list()),
        "key": to_csv(made.blinding_key()),
        "redcap": made.redcap_table().to_csv(index=False, lineterminator="\r\n").encode(),  # codes only, unescaped
        "protocol": f"{made.protocol_text()}\n".encode(),
        "settings": settings_text(made).encode(),
    }


def list_archive(made: RandomisationList) -> bytes:
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("list.csv", to_csv(made.to_frame()))
        for kind, content in companion_files(made).items():
            archive.writestr(f"list{COMPANIONS[kind][0]}", content)
    return out.getvalue()
