import contextlib
import csv
import io

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from core.errors import EvenArmsError
from core.reading import read_table
from core.table import ColumnEdit, Table, column_warnings, suggest_covariates, suggest_id

quick = settings(max_examples=100, derandomize=True, deadline=None, database=None)
NOTES = ["fine", "a, b", "a; b", 'said "no"', "two\nlines", "Zoë", "x|y", "tab\there", ""]


@quick
@given(
    seed=st.integers(0, 10**6),
    rows=st.integers(4, 40),
    separator=st.sampled_from(",;\t|"),
    decimal=st.sampled_from(".,"),
    grouped=st.booleans(),
    ending=st.sampled_from(["\n", "\r\n", "\r"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    above=st.sampled_from([[], [["A title"], []], [["Made by:", "someone"]]]),
    missing=st.sampled_from(["", "NA", "?", "."]),
    order=st.permutations(range(5)),
)
@pytest.mark.slow
def test_any_dialect_gives_the_same_values(
    seed, rows, separator, decimal, grouped, ending, encoding, quoting, above, missing, order
):
    rng = np.random.default_rng(seed)
    amounts = rng.normal(0, 3000, rows).round(2)
    amounts[rng.integers(rows)] = np.nan
    ages, sexes = rng.integers(18, 90, rows), rng.permutation(np.arange(rows) % 2)
    marks = str.maketrans(".,", ",.") if decimal == "," else {}
    columns = [
        ["id", *(f"{row:04}" for row in range(rows))],
        [
            "amount",
            *(missing if np.isnan(x) else format(x, ",.2f" if grouped else ".2f").translate(marks) for x in amounts),
        ],
        ["age", *map(str, ages)],
        ["sex", *(["female", "male"][sex] for sex in sexes)],
        ["note", *map(str, rng.choice(NOTES, rows))],
    ]
    columns = [columns[position] for position in order]
    text = ""
    for row in [*above, *zip(*columns, strict=True)]:
        line = io.StringIO()
        csv.writer(line, delimiter=separator, quoting=quoting).writerow(row)
        text += line.getvalue()[:-2] + ending

    table = read_table(text.encode(encoding))
    assert table.cells.to_dict("list") == {name: values for name, *values in columns}
    assert_array_equal(table.column("amount").numbers, amounts)
    assert_array_equal(table.column("age").numbers, ages)
    assert_array_equal(table.column("sex").codes, sexes)


PIECES = [
    *',,,,;\t|"\n\n\n\r -.%',
    "1",
    "1.234",
    "0,5",
    "007",
    "a",
    "id",
    "NA",
    "Total",
    "1/2/2024",
    "é",
    "\0",
    "1e999",
]
PIECES += ["\xa0", "\u200b", "sep=", "'=", "kg", "٣", "\x1c", "2024-01-31", "1e308", "-1e308"]
any_bytes = st.binary(max_size=200) | st.lists(st.sampled_from(PIECES), min_size=5, max_size=80).map(
    lambda pieces: "".join(pieces).encode()
)


@settings(quick, max_examples=2 * quick.max_examples)
@given(any_bytes, st.sampled_from([None, "number", "category", "identifier", "date"]))
@pytest.mark.slow
def test_any_bytes_give_a_usable_table_or_our_own_error(data, kind):
    try:
        table = read_table(data)
    except EvenArmsError:
        return
    table = table.with_edits(dict.fromkeys(table.names, ColumnEdit(type=kind)))
    id_column = suggest_id(table)
    column_warnings(table, id_column, suggest_covariates(table, 2, id_column))
    assert table.append(table).rows == 2 * table.rows
    for column, saved in zip(table.columns, Table.from_dict(table.to_dict()).columns, strict=True):
        assert_array_equal(column.codes < 0, column.missing)
        assert_array_equal(column.codes, saved.codes)
        assert column.notices == saved.notices
        with contextlib.suppress(EvenArmsError):
            assert_array_equal(np.isfinite(column.numbers), ~column.missing)
