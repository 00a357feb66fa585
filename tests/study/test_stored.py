from benchmarks.study import PAGE, claims, settings
from core.study.storage import pack, stored_study, unpack


def test_the_stored_study_is_whole_and_the_manual_shows_its_figures():
    study = stored_study().study
    assert study.complete
    assert unpack(pack(study)).study == study
    manual = PAGE.read_text("utf-8")
    assert claims(study) in manual
    assert settings(study) in manual
