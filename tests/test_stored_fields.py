import pytest

from core import EvenArmsError
from core.stored_fields import Fields


@pytest.mark.parametrize(
    ("value", "method", "arguments"),
    [
        (True, "one", [int]),
        (-1, "one", [int]),
        (float("nan"), "one", [float]),
        (3, "optional", [str]),
        (["a", 1], "many", [str]),
        ([1, -1], "many", [int]),
        ([2**63], "many", [int]),
        ({"a": 1}, "text_mapping", []),
        (True, "choice", [1, 2]),
        ([], "choice", ["a", None]),
    ],
)
def test_an_invalid_or_absent_field_is_refused_with_its_path(value, method, arguments):
    for column in ({"x": value}, {}):
        fields = Fields.of({"columns": [column]}, "table", "The file").parts("columns")[0]
        with pytest.raises(EvenArmsError, match=r"The file is damaged: “table\.columns\[0\]\.x”"):
            getattr(fields, method)("x", *arguments)


def test_valid_fields_are_returned():
    fields = Fields({"whole": 2, "none": None, "list": [1, 2.5]})
    assert (fields.choice("none", None, "a"), fields.choice("whole", 1, 2)) == (None, 2)
    assert (fields.optional("none", str), fields.many("list", float)) == (None, (1.0, 2.5))
