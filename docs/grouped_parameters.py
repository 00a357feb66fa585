"""A Griffe extension that keeps parameters which a docstring describes together ("by, reason") in one entry.

Griffe would repeat the description for each, with the type and default of the first.
"""

from itertools import groupby
from typing import Any

import griffe


class GroupedParameters(griffe.Extension):
    def on_object(self, *, obj: griffe.Object, **_: Any) -> None:
        for section in obj.docstring.parsed if obj.docstring else ():
            if isinstance(section, griffe.DocstringSectionParameters):
                groups = groupby(section.value, lambda parameter: parameter.description)
                section.value = [_as_one(list(group)) for _, group in groups]


def _as_one(group: list[griffe.DocstringParameter]) -> griffe.DocstringParameter:
    if len(group) == 1:
        return group[0]
    return griffe.DocstringParameter(", ".join(each.name for each in group), description=group[0].description)
