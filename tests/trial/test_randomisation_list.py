import hashlib
import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from core import EvenArmsError, randomisation_list
from core.cli.main import main

STRATA = {"site": ["N", "S", "W"], "sex": ["f", "m"]}
COMMAND = "list --arms Drug,Placebo --ratio 2:1 --stratum site=N,S,W --stratum sex=f,m --size 60 --out list.csv"


def made(size=60, **options):
    return randomisation_list(["Drug", "Placebo"], size, **{"ratio": "2:1", "strata": STRATA, "seed": 7, **options})


def test_each_stratum_has_enough_places_in_whole_balanced_blocks():
    frame = made().to_frame()
    strata = frame.groupby(["site", "sex"])
    assert len({tuple(stratum.arm) for _, stratum in strata}) == 6
    for _, stratum in strata:
        assert stratum.sequence.tolist() == list(range(1, len(stratum) + 1))
        assert len(stratum) - stratum.block_size.iloc[-1] < 60 <= len(stratum)
    for _, block in frame.groupby(["site", "sex", "block"]):
        assert len(block) == block.block_size.iloc[0] == 3 * (block.arm == "Placebo").sum()
    assert set(frame.block_size) == {6, 9}


def test_every_size_and_every_order_of_a_block_is_equally_likely():
    blocks = randomisation_list(2, 15_000, block_sizes=[2, 4], seed=1).to_frame().groupby("block").arm.sum()
    counts = blocks.value_counts()
    assert len(counts) == 2 + 6
    expected = [len(blocks) / 2 / (2 if len(order) == 2 else 6) for order in counts.index]
    assert stats.chisquare(counts, expected).pvalue > 0.01


def test_the_seed_reproduces_the_list_and_a_longer_one_extends_it():
    first = made(seed=None)
    longer = made(90, seed=first.seed, strata={"sex": ["m", "f"], "site": ["E", "N", "S", "W"]})
    assert len(first.blinding_key().merge(longer.blinding_key())) == len(first.to_frame())
    assert not first.to_frame().equals(made(seed=None).to_frame())
    assert (first.notices, "guessed" in made().notices[0].text) == ((), True)


def test_the_list_follows_from_the_bit_generator_as_documented():
    bits = np.random.PCG64(int(hashlib.sha256(b'[3, [["site", "N"]]]').hexdigest(), 16))
    length = (4, 6)[int(bits.random_raw()) % 2]
    draws = bits.random_raw(length).tolist()
    first_block = ["AB"[draws.index(draw) % 2] for draw in sorted(draws)]
    assert randomisation_list(2, 1, strata={"site": ["N"]}, seed=3).to_frame().arm.tolist() == first_block


def test_redcap_gets_valid_field_names_and_codes():
    it = made(4, strata={"Study site": ["North East", "Süd"], "sex": [0, 1], "分层": ["a"]})
    table = it.redcap_table()
    assert list(table) == ["redcap_randomization_number", "redcap_randomization_group", "study_site", "sex", "stratum"]
    assert table.redcap_randomization_group.map({"1": "Drug", "2": "Placebo"}).equals(it.to_frame().arm)
    assert (set(table.study_site), set(table.sex)) == ({"1", "2"}, {"0", "1"})
    assert it.redcap_choices()["study_site"] == "1, North East | 2, Süd"


@pytest.mark.parametrize(
    ("wrong", "words"),
    [
        ({"size": 0}, "above 0"),
        ({"size": 10**6}, "fewer strata"),
        ({"block_sizes": [4]}, "multiples of 3"),
        ({"ratio": "2:1:1"}, "3 parts"),
        ({"ratio": (101, 100)}, "exceed 300"),
        ({"strata": {"Arm": ["x"]}}, "another name"),
        ({"strata": {"site": ["N", "n"]}}, "repeated"),
        ({"strata": ["site"]}, "“strata”"),
        ({"seed": -1}, "seed"),
    ],
)
def test_a_mistake_is_refused(wrong, words):
    with pytest.raises(EvenArmsError, match=words):
        made(**wrong)


def test_the_command_writes_every_file_and_loses_no_earlier_list(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert main([*COMMAND.split(), "--json"]) == 0
    answer = json.loads(capsys.readouterr().out)
    whole, blinded, key, redcap = (pd.read_csv(answer["files"][kind]) for kind in ("out", "blinded", "key", "redcap"))
    assert whole.equals(made(seed=answer["seed"]).to_frame())
    assert list(blinded) == ["site", "sex", "sequence", "blinded_code"]
    assert blinded.blinded_code.is_unique
    assert key.equals(blinded.assign(arm=whole.arm))
    assert redcap.redcap_randomization_number.equals(blinded.blinded_code)
    protocol, settings = ((tmp_path / f"list-{kind}.txt").read_text() for kind in ("protocol", "settings"))
    assert "Drug or Placebo in a 2:1 ratio" in protocol
    assert [str(answer["seed"]) in text for text in (protocol, settings)] == [False, True]

    first = (tmp_path / "list.csv").read_bytes()
    assert main([*COMMAND.split(), "--seed", str(answer["seed"])]) == 0
    assert len(list(tmp_path.iterdir())) == 6
    assert main(COMMAND.split()) == 0
    assert (tmp_path / "list.replaced-1.csv").read_bytes() == first != (tmp_path / "list.csv").read_bytes()
