import hashlib

import pandas as pd
import pytest

from core import allocate, by_patient, redcap_import
from core.export.redcap import unique_event_names


@pytest.mark.parametrize(
    ("label", "name"),
    [
        ("Visit 1 - Screening phase 1", "visit_1__screening_arm_1"),
        ("Visit Baseline & Randomization", "visit_baseline__ra_arm_1"),
        ("Week 0 (Arm 2: Low dose (5 mg))", "week_0_arm_2"),
        ("Día -1", "da_1_arm_1"),
        ("Визит 1", "1_arm_1"),
        ("Скрининг", hashlib.md5("Скрининг".encode()).hexdigest()[:10] + "_arm_1"),
        ("baseline_arm_3b", "baseline_arm_3b"),
    ],
)
def test_a_label_gives_redcap_s_unique_name(label, name):
    assert unique_event_names([label]) == {label: name}


def test_a_name_that_an_earlier_event_has_taken_gains_a_letter():
    labels = [f"Outpatient clinic visit {n}" for n in (1, 2, 3)]
    rows = [(f"P{n}", label, 40 + 3 * n) for n in range(8) for label in labels]
    export = pd.DataFrame(rows, columns=["Record ID", "Event Name", "Age"])
    patients = by_patient(export, "Record ID", baseline=f"Event Name={labels[1]}")
    written = redcap_import(allocate(patients, 2, ["Age"], id_column="Record ID", effort=1))
    assert {line.split(",")[1] for line in written.decode().splitlines()[1:]} == {"outpatient_clinic_arm_1b"}
