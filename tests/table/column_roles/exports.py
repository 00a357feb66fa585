"""Simulated exports in the layouts of several data systems. Each is one cohort, seen at three visits."""

import numpy as np
import pandas as pd


def visits(patients=12, seed=0):
    """In the order of patients. `sbp` at the first visit is `sbp0`, which no export includes."""
    rng = np.random.default_rng(seed)
    people = pd.DataFrame(
        {
            "who": np.sort(rng.choice(np.arange(100, 900), patients, replace=False)),
            "site": np.arange(patients) * 3 // patients,
            "age": rng.integers(25, 85, patients),
            "female": rng.permutation(patients) % 2,
            "height": rng.normal(170, 9, patients).round(1),
            "sbp0": rng.integers(130, 180, patients),
        }
    )
    rows = people.merge(pd.DataFrame({"visit": [0, 1, 2]}), how="cross")
    rows["sbp"] = rows.sbp0 - rows.visit * rng.integers(1, 9, len(rows))
    rows["row"] = np.arange(1, len(rows) + 1)
    return rows


def named(codes, *labels):
    return np.array(labels)[codes]


def once(v, values):
    return pd.Series(values).astype(str).where(v.visit == 0, "")


def dates(v):
    return (pd.Timestamp("2024-01-08") + pd.to_timedelta(v.who // 9 + 28 * v.visit, "D")).astype(str)


# Each gives its columns, the patient's id, and the column of blood pressures.
EXPORTS = {
    "REDCap events": lambda v: (
        {
            "screen_code": v.who,
            "redcap_event_name": named(v.visit, "enrolment_arm_1", "week_4_arm_1", "week_12_arm_1"),
            "age": once(v, v.age),
            "history___1": once(v, named(v.female, "", "Gout")),
            "sbp": v.sbp,
            "vitals_complete": 2,
        },
        "screen_code",
        "sbp",
    ),
    "REDCap labels": lambda v: (
        {
            "Record ID": v.who,
            "Event Name": named(v.visit, "Day 1 (Arm 1: All)", "Day 14 (Arm 1: All)", "Month 3 (Arm 1: All)"),
            "Age": once(v, v.age),
            "Systolic": v.sbp,
            "Complete?": "Complete",
        },
        "Record ID",
        "Systolic",
    ),
    "secuTrial": lambda v: (
        {
            "mnppid": v.who + 5000,
            "mnpaid": "RP-" + v.who.astype(str),
            "mnpctrid": v.site + 460,
            "mnpdocid": v.row + 230,
            "mnpcvpid": v.row + 9100,
            "mnpvislabel": named(v.visit, "Baseline", "Follow-up 1", "Follow-up 2"),
            "rr_sys": v.sbp,
        },
        "mnpaid",
        "rr_sys",
    ),
    "ADaM": lambda v: (
        {
            "STUDYID": "X1",
            "SUBJID": v.groupby("site").who.rank("dense").astype(int),
            "USUBJID": "X1-" + v.who.astype(str),
            "SITEID": v.site + 701,
            "AGE": v.age,
            "SEX": named(v.female, "M", "F"),
            "ASEQ": v.visit + 1,
            "AVISIT": named(v.visit, "Day 1", "Week 2", "Week 10"),
            "AVAL": v.sbp,
            "ABLFL": named(v.visit, "Y", "", ""),
        },
        "USUBJID",
        "AVAL",
    ),
    "OpenClinica": lambda v: (
        {
            "Study Subject ID": "SS" + v.who.astype(str),
            "Protocol ID": "R01",
            "Study Event Repeat Key": v.visit + 1,
            "SYSBP": v.sbp,
        },
        "Study Subject ID",
        "SYSBP",
    ),
    "Castor": lambda v: (
        {"Participant Id": v.who + 110000, "Repeating data Creation Date": dates(v), "bp_sys": v.sbp},
        "Participant Id",
        "bp_sys",
    ),
    "Kobo": lambda v: (
        {"_id": v.row + 88000, "today": dates(v), "code": "K" + v.who.astype(str), "age": v.age, "sbp": v.sbp},
        "code",
        "sbp",
    ),
    "a database's own key": lambda v: (
        {"id": v.row, "form_id": v.visit + 7, "patient_fk": v.who, "visit_date": dates(v), "age": v.age, "sbp": v.sbp},
        "patient_fk",
        "sbp",
    ),
    "German": lambda v: (
        {"Lfd. Nr.": v.row, "Patienten-Nr.": v.who, "Zeitpunkt": named(v.visit, "T0", "T1", "T2"), "RR": v.sbp},
        "Patienten-Nr.",
        "RR",
    ),
    "Spanish": lambda v: (
        {"NHC": v.who, "Visita": named(v.visit, "Basal", "Mes 1", "Mes 6"), "Edad": v.age, "TAS": v.sbp},
        "NHC",
        "TAS",
    ),
    "Japanese": lambda v: ({"患者番号": v.who, "来院": v.visit + 1, "年齢": v.age, "血圧": v.sbp}, "患者番号", "血圧"),
    "Swahili": lambda v: (
        {
            "mgonjwa": v.who,
            "ziara": v.visit + 1,
            "umri": v.age,
            "jinsia": named(v.female, "me", "ke"),
            "shinikizo": v.sbp,
        },
        "mgonjwa",
        "shinikizo",
    ),
    "Hungarian": lambda v: (
        {"azon": "H" + v.who.astype(str), "mikor": dates(v), "kor": v.age, "nem": v.female, "vny": v.sbp},
        "azon",
        "vny",
    ),
    "no names": lambda v: (
        {"V1": v.row, "V2": v.height, "V3": v.who, "V4": v.visit, "V5": v.age, "V6": v.sbp},
        "V3",
        "V6",
    ),
    "names for ids": lambda v: (
        {
            "Nom": ["Anon " + "".join(chr(97 + int(digit)) for digit in str(who)) for who in v.who],
            "Sexe": named(v.female, "H", "F"),
            "Semaine": v.visit * 4,
            "PAS": v.sbp,
        },
        "Nom",
        "PAS",
    ),
}
