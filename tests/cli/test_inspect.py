import argparse
import json
import subprocess
import sys
from pathlib import Path

import pytest

from core.cli import inspect
from core.cli.reading import load_table, split_names
from core.errors import EvenArmsError

FILE = """id,"Weight, kg",Site,band (x=1),region,seen
01,70,1,>=65,NA,01/02/2024
02,-99,2,old,EU,03/04/2024
03,61,1,young,NA,05/06/2024
04,,2,young,EU,07/08/2024
"""


@pytest.fixture
def parse(tmp_path):
    path = tmp_path / "patients.csv"
    path.write_text(FILE)
    parser = argparse.ArgumentParser()
    inspect.add_arguments(parser)
    return lambda *flags: parser.parse_args([str(path), *flags])


def test_json(parse, capsys):
    assert inspect.run(parse("--json")) == 0
    report = json.loads(capsys.readouterr().out)
    assert report["rows"] == 4
    assert report["columns"][1] == {"name": "Weight, kg", "type": "number", "missing": 1}
    assert any("--date-order" in notice for notice in report["notices"])


def test_plain_text(parse, capsys):
    inspect.run(parse("--date-order", "dmy"))
    out = capsys.readouterr().out
    assert "4 rows, 6 columns" in out
    assert "2024-02-01 to 2024-08-07" in out


@pytest.mark.parametrize("missing", ["weight,KG=-99", "*=-99"])
def test_flags_edit_columns(parse, missing):
    flags = ["--categorical", "site", "--missing", missing, "--merge", "band (x=1):>=65=old"]
    table = load_table(parse(*flags, "--keep", "region=NA", "--date-order", "seen=mdy"))
    assert table.column("Site").type == "category"
    assert table.column("Weight, kg").missing.sum() == 2
    assert table.column("band (x=1)").levels == ("old", "young")
    assert table.column("region").levels == ("EU", "NA")
    assert table.column("seen").levels[0] == "2024-01-02"


def test_names_may_contain_commas(parse):
    assert split_names("site, weight, kg,ID,", load_table(parse())) == ["Site", "Weight, kg", "id"]


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--categorical", "sitte"], "Did you mean “Site”"),
        (["--missing", "99"], "COLUMN=VALUE"),
        (["--merge", "site:1"], "FROM=TO"),
        (["--date-order", "ymd"], "dmy"),
        (["--numeric", "site", "--categorical", "site"], "both"),
    ],
)
def test_wrong_flags_get_a_message(parse, flags, cause):
    with pytest.raises(EvenArmsError, match=cause):
        load_table(parse(*flags))


def test_the_flags_load_without_the_heavy_libraries():
    code = "import sys, core.cli.inspect; print({'numpy', 'pandas', 'pyarrow'} & set(sys.modules))"
    done = subprocess.run([sys.executable, "-c", code], cwd=Path(__file__).parents[2], capture_output=True, text=True)
    assert done.stdout.strip() == "set()"
