"""What the `table` part gains in version 2. Its layout belongs to `core/table/saving.py`."""

from .document import Document

NEW_IN_VERSION_2: Document = {"file_rows": None}  # a nested dictionary adds to `reading`
NEW_IN_EACH_COLUMN: Document = {}  # a nested dictionary adds to `rules` or `edit`
