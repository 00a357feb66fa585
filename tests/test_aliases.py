from dataclasses import dataclass

import pytest

from core.aliases import ALIASES, with_aliases


def test_a_former_name_reads_writes_and_calls_the_current_member(monkeypatch):
    monkeypatch.setitem(ALIASES, "Example", {"former": "value", "former_real": "value.real", "twice": "doubled"})

    @with_aliases
    @dataclass
    class Example:
        value: complex

        def doubled(self):
            return 2 * self.value

    example = Example(1j)
    example.former = 3 + 1j
    assert (example.value, example.former, example.former_real, example.twice()) == (3 + 1j, 3 + 1j, 3, 6 + 2j)
    with pytest.raises(AttributeError):
        example.former_real = 0
