import numpy as np
import pandas as pd
import pytest

from core import EvenArmsError, Record, add_wave, allocate, verify
from core.covariates.extras import Extra, variables_of
from core.reading import as_table

RNG = np.random.default_rng(0)
FRAME = pd.DataFrame({"age": RNG.normal(50, 9, 60), "crp": RNG.lognormal(size=60), "sex": ["f", "m"] * 30})
TERMS = ["age^2", "log(crp)", "age*sex"]


@pytest.mark.parametrize(
    ("text", "read"),
    [
        ("Age²", "age^2"),
        ("age * age", "age^2"),
        ("ln( a*b )", "log(a*b)"),
        ("a*b*age", "a*b*age"),
        ("age:a*b", "age*a*b"),
    ],
)
def test_a_term_is_read_against_the_tables_own_names(text, read):
    assert Extra.parse(text, ["age", "a*b"]).text == read


@pytest.mark.parametrize(
    ("term", "message"),
    [("age^3", "not a square"), ("sex^2", "is a category"), ("log(low)", "above 0"), ("agee^2", "Did you mean")],
)
def test_an_unusable_term_is_refused(term, message):
    with pytest.raises(EvenArmsError, match=message):
        variables_of(as_table(FRAME.assign(low=FRAME.age - 50)), ["age"], [term])


def test_the_terms_are_in_the_model_of_a_run_and_of_its_wave():
    def efficiency(arms):
        rows = FRAME[: len(arms)]
        age, male = rows.age, rows.sex == "m"
        z = np.linalg.qr(np.column_stack((age**0, age, rows.crp, male, age**2, np.log(rows.crp), age * male)))[0]
        return 2 * min(np.linalg.eigvalsh(z[arms == arm].T @ z[arms == arm])[0] for arm in "AB")

    first = allocate(FRAME[:40], 2, ["age", "sex"], terms=TERMS, effort=0.02)
    assert first.efficiency == pytest.approx(efficiency(first.arms))
    record = add_wave(Record.open(Record.of(first).to_bytes()), FRAME[40:], effort=0.02)
    assert record.allocation.efficiency == pytest.approx(efficiency(record.allocation.arms))
    assert verify(record.to_bytes()).ok
