"""MkDocs hooks that add the pages kept outside docs/, and the API reference.

Every page links by its place in the repository, so that it also reads as a plain file. Here the links follow the pages.
"""

import posixpath
import re
from pathlib import Path
from typing import Any

from mkdocs.structure.files import File, Files

ROOT = Path(__file__).parents[1]
# The place on the site of each file outside docs/.
PLACES = {
    "README.md": "index.md",
    "CHANGELOG.md": "changelog.md",
    "CONTRIBUTING.md": "contributing.md",
    "core/trial/format/SPECIFICATION.md": "format.md",
    "CITATION.cff": "CITATION.cff",
    "LICENSE": "LICENSE.txt",
    "pages/ui/logo.svg": "logo.svg",
}
SOURCES = {place: source for source, place in PLACES.items()}
RELATIVE_LINK = re.compile(r"(?<=\]\()[\w./-]+(?=[#)])")


def api_reference() -> str:
    """The names are read from the source, so that building the site needs none of the product's requirements."""
    names = re.findall(r"import ([A-Za-z]\w*) as \1\b", (ROOT / "__init__.py").read_text("utf-8"))
    entries = (f"::: core.{name}" for name in sorted(names, key=str.casefold))
    introduction = "Import each name from `evenarms`. [The reference](reference.md#python) lists them by task."
    return "\n\n".join(("# Python API", introduction, *entries))


def on_files(files: Files, config: Any) -> Files:
    for source, place in PLACES.items():
        files.append(File.generated(config, place, abs_src_path=str(ROOT / source)))
    files.append(File.generated(config, "api.md", content=api_reference()))
    return files


def on_page_markdown(markdown: str, page: Any, **_: Any) -> str:
    folder = posixpath.dirname(SOURCES.get(page.file.src_uri, f"docs/{page.file.src_uri}"))

    def on_the_site(link: re.Match[str]) -> str:
        target = posixpath.normpath(posixpath.join(folder, link[0]))
        return PLACES.get(target, target.removeprefix("docs/"))

    # GitHub needs a pipe in a table's code to be escaped, but MkDocs would show the backslash.
    return RELATIVE_LINK.sub(on_the_site, markdown).replace("\\|", "|")
