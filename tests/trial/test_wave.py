import itertools

import numpy as np
import pandas as pd
import pytest

from core import Balance, ColumnEdit, EvenArmsError, Rules, add_arm, correct_patient, read_table
from core.table import table_from_frame
from core.trial.enrolment import enrol
from core.trial.record import Record
from core.trial.verification import verify
from core.trial.wave import add_wave

QUICK = {"effort": 0.005, "slack": 0, "seed": 3}


def warnings_of(record):
    return " ".join(notice.text for notice in record.allocation.notices if notice.level == "warning")


def test_a_wave_finds_the_best_completion_and_changes_no_earlier_arm(patients, first_run):
    first = first_run(patients[:20])
    record = add_wave(first, patients[20:30], effort=0.5, slack=0, gap=0, seed=1)
    cohort = patients[:30]
    z = np.column_stack((np.ones(30), cohort.age, cohort.pain_score, cohort.sex == "male"))
    white = np.linalg.qr(z)[0] * np.sqrt(30)

    def objective(in_second):
        arm_of = np.append(first.arm_of_row, np.isin(range(10), in_second))
        return min(np.linalg.eigvalsh(white[arm_of == arm].T @ white[arm_of == arm])[0] for arm in (0, 1))

    best = max(map(objective, itertools.combinations(range(10), 5)))
    assert record.allocation.objective == pytest.approx(best)
    assert record.allocation.bound >= best * (1 - 1e-9)
    assert np.array_equal(record.arm_of_row[:20], first.arm_of_row)


@pytest.mark.slow
def test_sizes_strata_exclusions_and_the_pool_carry_over(patients, first_run):
    patients.loc[[2, 70], "age"] = np.nan
    first = first_run(patients[:61], balance=Balance(sizes=(40, 20)), rules=Rules(strata="site"), missing="exclude")
    record = Record.open(add_wave(first, patients[61:], pool=3, **QUICK).to_bytes())
    frame = record.allocation.to_frame()
    assert frame.index[frame.arm == "(excluded)"].tolist() == [2, 70]
    assert record.sizes["B"] in (29, 30)
    counts = pd.crosstab(frame.site, frame.arm)
    assert ((counts.B - (counts.A + counts.B) / 3).abs() < 1).all()
    assert (record.allocation.pool.members[:, :60] == first.allocation.solution.arm_of).all()
    assert verify(record.to_bytes(), replay=True).ok


def test_the_output_has_the_users_columns_untouched(patients, first_run):
    patients = patients.assign(**{"the saved run": "mine", "arm": "left", "fixed": ""})
    patients.loc[[0, 80], "fixed"] = "B"
    for rules in (Rules(), Rules(assigned="fixed")):
        allocation = add_wave(first_run(patients[:60], rules=rules), patients[60:], **QUICK).allocation
        assert allocation.to_frame().drop(columns="allocated_arm").equals(table_from_frame(patients).cells)
        assert allocation.prepared.design.rules == rules
    assert allocation.arms[80] == "B"


def test_a_household_follows_its_first_member_even_against_sizes_and_strata(patients, first_run):
    patients["home"] = [f"h{row}" for row in range(60)] + ["h0"] * 6 + [""] * 24
    patients.loc[60:65, "site"] = patients.site[0]
    first = first_run(patients[:60], rules=Rules(strata="sex", together="home"))
    assert (add_wave(first, patients[60:], **QUICK).arm_of_row[60:66] == first.arm_of_row[0]).all()
    alone = add_wave(first_run(patients[:60], rules=Rules(together="home")), patients[60:66], **QUICK)
    assert sorted(alone.sizes.values()) == [30, 36]
    assert "the requested arm sizes" in warnings_of(alone)


@pytest.mark.parametrize("with_ids", [True, False])
@pytest.mark.parametrize("shuffled", [True, False])
def test_earlier_rows_given_again_are_not_allocated_again(patients, first_run, with_ids, shuffled):
    patients = patients if with_ids else patients.drop(columns="patient_id")
    first = first_run(patients[:60])
    everyone = pd.concat((first.to_frame(), table_from_frame(patients[60:]).cells))
    everyone = everyone.sample(frac=1, random_state=0) if shuffled else everyone
    record = add_wave(first, read_table(everyone.to_csv(index=False).encode()), **QUICK)
    assert record.to_frame().shape == (90, patients.shape[1] + 1)
    assert "repeats 60 patients" in warnings_of(record)
    for again in (patients, patients[60:]) if not shuffled else (patients,):
        with pytest.raises(EvenArmsError, match="already in the trial"):
            add_wave(record, again, **QUICK)


def test_without_ids_a_lookalike_is_a_new_patient_with_a_warning(patients, first_run):
    patients = patients.drop(columns="patient_id")
    record = add_wave(first_run(patients[:60]), patients[59:], **QUICK)
    assert record.table.rows == 91
    assert "identical to an earlier" in warnings_of(record)


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda new: new.replace("SIM-0061", "sim-0001"), "already has these ids.*sim-0001"),
        (lambda new: new.replace("SIM-0061", "SIM-0062"), "repeat these ids.*SIM-0062"),
        (lambda new: new.drop(columns="age"), "no column “age”"),
        (lambda new: new.drop(columns="patient_id"), "no column “patient_id”"),
        (lambda new: table_from_frame(new).with_edits({"sex": ColumnEdit(missing="male")}), "would change “sex”"),
    ],
)
def test_an_inconsistent_wave_is_refused(patients, first_run, spoil, words):
    with pytest.raises(EvenArmsError, match=words):
        add_wave(first_run(patients[:60]), spoil(patients[60:]), **QUICK)


def test_a_wave_in_another_dialect_with_a_new_level_keeps_its_meaning(patients, first_run):
    patients.loc[80:, "sex"] = "other"
    later = patients[60:].rename(columns=str.upper).to_csv(index=False, sep=";", decimal=",").encode()
    record = add_wave(first_run(patients[:60]), read_table(later), **QUICK)
    assert np.array_equal(record.table.column("pain_score").numbers, patients.pain_score)
    assert verify(record.to_bytes()).ok


def test_a_wave_of_only_excluded_rows_is_recorded(patients, first_run):
    record = add_wave(first_run(patients[:60], missing="exclude"), patients[60:62].assign(age=np.nan), **QUICK)
    assert record.allocation.arms[60:].tolist() == ["(excluded)"] * 2


def test_ids_that_lost_their_zeros_are_the_same_patients(patients, first_run):
    first = first_run(patients.assign(patient_id=[f"{n:04}" for n in range(len(patients))])[:20])
    resaved = patients.assign(patient_id=range(len(patients)))[:30]
    record = add_wave(first, resaved, **QUICK)
    assert record.table.rows == 30
    assert "repeats 20 patients" in warnings_of(record)
    with pytest.raises(EvenArmsError, match="already has these ids"):
        add_wave(first, resaved.assign(age=resaved.age + 1), **QUICK)
    with pytest.raises(EvenArmsError, match="already in the trial"):
        enrol(first, 7, resaved.loc[7, ["age", "pain_score", "sex"]].to_dict())


def test_another_coding_or_unit_is_pointed_out(patients, first_run):
    first, later = first_run(patients[:30], rules=Rules(strata="site")), patients[30:45]
    assert "In “" not in warnings_of(add_wave(first, later, **QUICK))
    changed = later.assign(age=later.age * 12, sex=later.sex.str[0], site=later.site + "ern")
    said = warnings_of(add_wave(first, changed, **QUICK))
    assert all(f"In “{name}”" in said for name in ("age", "sex", "site"))


def test_a_wave_after_a_final_randomisation_is_randomised_too(patients, first_run):
    record = add_wave(first_run(patients[:20], pool=4, real=True), patients[20:28], **QUICK)
    assert record.waves[-1].settings.pool == 1000
    assert len(record.waves[-1].pool_members) > 1


def test_a_change_of_arms_does_not_hide_that_a_wave_was_not_randomised(patients, first_run):
    record = add_arm(first_run(patients[:20], covariates=["age"], pool=4), "C", by="Chair", reason="Amendment")
    record = add_wave(record, patients[20:32], **QUICK)
    said = " ".join(notice.text for notice in Record.open(record.to_bytes()).allocation.notices)
    assert "not a randomisation" in said
    assert "but this wave was not" in said


def test_a_wave_that_cannot_meet_a_limit_gets_advice_that_it_can_follow(patients, first_run):
    frame = patients[:22].assign(id=range(22))
    record = first_run(frame[:20], covariates=["age"], limits={"age": 2}, id_column="id")
    record = correct_patient(record, 0, {"age": 900}, by="Nurse", reason="Typo")
    with pytest.raises(EvenArmsError, match=r"closest .* one at a time") as refusal:
        add_wave(record, frame[20:], **QUICK)
    assert not refusal.value.remedies


def test_a_cluster_trial_refuses_a_patient_without_a_cluster(patients, first_run):
    frame = patients[:40].assign(clinic=[f"C{row % 8}" for row in range(40)])
    record = first_run(frame, covariates=["age"], rules=Rules(together="clinic"), cluster_trial=True)
    with pytest.raises(EvenArmsError, match="Give this patient's “clinic”"):
        enrol(record, "X1", {"age": 50})
    assert enrol(record, "X1", {"age": 50, "clinic": "C0"}).record.arm_of_row[-1] == record.arm_of_row[0]
