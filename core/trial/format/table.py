"""What the `table` part gains in version 2. Its layout belongs to `core/table/saving.py`."""

from .document import Document

NEW_IN_VERSION_2: Document = {"file_rows": None}  # a nested dictionary adds to `reading`
NEW_IN_EACH_COLUMN: Document = {
    "rules": {
        "edition": 1,
        "durations": False,
        "as_typed": False,
        "first_short_year": 1930,
        "part_of": "",
        "part": "",
        "tick_box": False,
    },
    "edit": {"split": None},
}
