from dataclasses import replace

from benchmarks.study import PAGE, claims
from core.study.charts import percentile_chart
from core.study.storage import pack, stored_study, unpack


def test_the_stored_study_is_whole_and_the_manual_shows_its_figures():
    study = stored_study().study
    assert study.complete
    assert unpack(pack(study)).study == study
    manual = PAGE.read_text("utf-8")
    assert claims(study) in manual


def test_figure_2_says_that_every_value_is_100_only_when_it_is():
    study = stored_study().study
    beaten = replace(study, rows=(study.rows[0]._replace(percentile=99.9), *study.rows[1:]))
    notes = [str(percentile_chart(each).layout.annotations) for each in (study, beaten, replace(study, rows=()))]
    assert ["Every value is 100" in note for note in notes] == [True, False, False]
