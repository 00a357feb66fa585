"""Simulated exports of a known cohort, with random nesting, names, row order and extra columns."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from core.arrays import Ints

PATIENT_NAMES = ("patient_id", "Subject", "USUBJID", "Patienten-Nr.", "record_id", "ID", "cases.case_id")
OTHER_NAMES = ("code", "NHC", "azon", "V1", "donor_id", "Kennung", "who", "mgonjwa")
LAYOUTS = ("flat", "visits", "events", "nested", "matched", "households", "double entry")


@dataclass(frozen=True)
class Export:
    frame: pd.DataFrame
    patient_of_row: Ints
    layout: str
    id_column: str  # as a user would state it
    is_ambiguous: bool  # two ids could be the patient's, or one person has several

    def csv(self) -> bytes:
        return self.frame.to_csv(index=False).encode()


def _pick(rng: np.random.Generator, *options: Any) -> Any:
    return options[rng.integers(len(options))]


def _ids(rng: np.random.Generator, size: int, prefix: str) -> np.ndarray:
    style = rng.integers(4)
    numbers = np.arange(1, size + 1) if style < 2 else np.sort(rng.choice(np.arange(1000, 9999), size, replace=False))
    if style == 3:
        return np.array([f"{number * 2654435761 % 2**32:08x}" for number in numbers.tolist()])
    return np.array([f"{prefix}{number:03}" if style == 1 else str(number) for number in numbers])


def _cohort(rng: np.random.Generator, size: int) -> pd.DataFrame:
    age, sex = _pick(rng, ("age", "sex"), ("AGE", "Gender"), ("Alter", "Geschlecht"), ("umri", "jinsia"))
    people = pd.DataFrame({age: rng.integers(18, 90, size), sex: rng.choice(_pick(rng, ["F", "M"], [1, 2]), size)})
    extras = {
        "height": rng.normal(170, 9, size).round(_pick(rng, 0, 1)),
        "stage": rng.choice(["I", "II", "III"], size),
        "platelets": rng.integers(150, 400, size),
        "icd": [f"C{code}.1" for code in rng.integers(10, 30, size)],
        "enrolled": (pd.Timestamp("2024-01-01") + pd.to_timedelta(rng.integers(0, 300, size), "D")).astype(str),
    }
    return people.assign(**{name: values for name, values in extras.items() if rng.random() < 0.4})


def _expanded(rng: np.random.Generator, rows: pd.DataFrame, least: int, most: int) -> tuple[pd.DataFrame, Ints]:
    """Each row several times, and the number of each copy."""
    copies = rng.integers(least, most + 1, len(rows))
    place = np.arange(copies.sum()) - np.repeat(np.cumsum(copies) - copies, copies)
    return rows.iloc[np.repeat(np.arange(len(rows)), copies)].reset_index(drop=True), place


def _with_visits(rng: np.random.Generator, rows: pd.DataFrame) -> pd.DataFrame:
    rows, place = _expanded(rng, rows, _pick(rng, 1, 2, 3), 3)
    labels = _pick(rng, [0, 4, 12], [1, 2, 3], ["Baseline", "Week 4", "Week 12"])
    return rows.assign(**{_pick(rng, "visit", "Zeitpunkt", "ziara", "week"): np.array(labels)[place]})


def _with_sets(rng: np.random.Generator, people: pd.DataFrame, matched: bool) -> pd.DataFrame:
    each = _pick(rng, 2, 3, 4)
    group = np.arange(len(people)) // each
    names = ("Triplet", "set_id", "match", "Satz") if matched else ("household", "hh_code", "kaya", "family_id")
    people[_pick(rng, *names)] = _ids(rng, group.max() + 1, "G")[group]
    if matched:
        for name in people.columns[: rng.integers(3)]:
            people[name] = people[name].to_numpy()[group * each]
        arms = np.array(["Vehicle", "Low", "High", "Top"])[np.arange(len(people)) % each]
        return people.assign(Group=arms) if rng.random() < 0.5 else people
    return people.assign(income=rng.integers(10, 90, group.max() + 1)[group] * 1000)


def _nested(rng: np.random.Generator, rows: pd.DataFrame, layout: str, name: str) -> pd.DataFrame:
    if layout in ("matched", "households"):
        rows = _with_sets(rng, rows, layout == "matched")
        return _with_visits(rng, rows) if rng.random() < 0.3 else rows
    if layout == "visits":
        return _with_visits(rng, rows)
    if layout == "events":
        rows, _ = _expanded(rng, rows, 1, _pick(rng, 2, 5))
        return rows.assign(drug=rng.choice(["aspirin", "statin", "insulin", "heparin"], len(rows)))
    if layout == "nested":
        rows, _ = _expanded(rng, rows, 1, 3)
        rows[_pick(rng, "diagnoses.diagnosis_id", "lesion", "tumour_code", "sample_id")] = _ids(rng, len(rows), "D")
        rows["size_mm"] = rng.integers(5, 90, len(rows))
        rows, place = _expanded(rng, rows, 1, _pick(rng, 1, 3))
        return rows.assign(therapy=np.array(["Surgery", "Drug", "Radiation"])[place])
    if layout == "double entry":
        rows, place = _expanded(rng, rows, 1, 3)
        rows[name] += np.array(_pick(rng, ["", "--1", "--2"], ["", "_2", "_3"], ["-a", "-b", "-c"]))[place]
    return rows


def simulated_export(seed: int) -> Export:
    rng = np.random.default_rng(seed)
    size = int(_pick(rng, 12, 24, 48, 120))
    layout = _pick(rng, *LAYOUTS)
    name = stated = _pick(rng, *_pick(rng, PATIENT_NAMES, OTHER_NAMES))
    people = _cohort(rng, size)
    people[name] = _ids(rng, size, "P")
    people["_patient"] = np.arange(size)
    if rng.random() < 0.4:
        site = _pick(rng, "site", "Centre", "hospital")
        people[site] = np.sort(rng.choice(["North", "South", "West"], size, p=[0.6, 0.25, 0.15]))
        if layout in ("flat", "visits") and name in PATIENT_NAMES and rng.random() < 0.6:
            people[name] = (people.groupby(site).cumcount() + 1).astype(str)
            stated = f"{site},{name}"
    rows = _nested(rng, people, layout, name)
    if layout != "double entry":
        rows["sbp"] = rng.integers(100, 180, len(rows))
    if rng.random() < 0.5:
        rows = rows.iloc[rng.permutation(len(rows))]
    if rng.random() < 0.3:
        rows[_pick(rng, "row", "Unnamed: 0", "form_id", "Lfd. Nr.")] = np.arange(1, len(rows) + 1)
    others = [str(each) for each in rng.permutation([each for each in rows if each not in (name, "_patient")])]
    others.insert(0 if rng.random() < 0.6 else int(rng.integers(len(others))), name)
    patient = pd.factorize(rows["_patient"])[0].astype(np.int64)
    return Export(rows[others], patient, layout, stated, layout in ("nested", "matched", "double entry"))
