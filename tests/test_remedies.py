import ast
import pickle
import re
from pathlib import Path

import pytest

from core import EvenArmsError, read_table
from core.cli.main import build_parser, main
from core.remedies import Remedy

ROOT = Path(__file__).parents[1]
HEADER_ONLY = b"age,sex,weight\n"


def texts_in(paths):
    """Every string but the docstrings."""
    for path in paths:
        nodes = list(ast.walk(ast.parse(path.read_text("utf-8"))))
        alone = {id(node.value) for node in nodes if isinstance(node, ast.Expr)}
        for node in nodes:
            if isinstance(node, ast.Constant) and isinstance(node.value, str) and id(node) not in alone:
                yield node.value


def test_each_audience_gets_its_own_name_for_the_remedy(tmp_path, capsys):
    with pytest.raises(EvenArmsError) as caught:
        read_table(HEADER_ONLY)
    assert str(caught.value).endswith("no header (ReadOptions(header_row=0)).")
    assert caught.value.worded("dashboard").endswith("no header (see “Header row”).")
    (tmp_path / "empty.csv").write_bytes(HEADER_ONLY)
    assert main(["inspect", str(tmp_path / "empty.csv")]) == 2
    assert capsys.readouterr().err.endswith("no header (--header-row 0).\n")


def test_an_error_keeps_its_remedy_between_processes():
    assert pickle.loads(pickle.dumps(EvenArmsError("Choose.", Remedy.SHEET))).remedies == (Remedy.SHEET,)


def test_every_flag_that_a_remedy_names_exists():
    parser = build_parser()
    commands = parser._subparsers._group_actions[0].choices.values()
    flags = {flag for each in (parser, *commands) for flag in each._option_string_actions}
    assert {flag for remedy in Remedy for flag in re.findall(r"--[\w-]+", remedy.flag or "")} - flags == set()


def test_every_control_that_a_remedy_names_exists():
    labels = set(texts_in((ROOT / "pages").rglob("*.py")))
    assert {remedy.control for remedy in Remedy if remedy.control} - labels == set()


def test_no_message_outside_the_command_line_quotes_a_flag():
    shared = [path for path in (ROOT / "core").rglob("*.py") if "cli" not in path.parts and path.stem != "remedies"]
    assert [text for text in texts_in(shared) if re.search(r"(^|[\s(])--[a-z]{2,}[\w-]*(?![\w:-])", text)] == []
