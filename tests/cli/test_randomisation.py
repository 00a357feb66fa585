import json

from core.cli.main import main
from tests.allocation.test_robustness import skewed


def test_the_floor_and_the_logarithm_each_take_one_flag(tmp_path, capsys):
    skewed(90).to_csv(tmp_path / "in.csv", index=False)

    def allocated(*flags):
        usual = ["--arms", "2", "--covariates", "crp,z", "--pool", "200", "--effort", "0.3", "--seed", "1", "--json"]
        assert main(["allocate", str(tmp_path / "in.csv"), *usual, *flags]) == 0
        return json.loads(capsys.readouterr().out)

    usual, unbounded, logged = allocated(), allocated("--min-dimension", "0"), allocated("--log", "crp")
    assert unbounded["pool"]["effective_dimension"] < 10 < 30 <= usual["pool"]["effective_dimension"]
    assert any("too much alike" in notice for notice in unbounded["notices"])
    assert any("(--log)" in notice for notice in usual["notices"])
    assert logged["terms"] == ["log(crp) instead of crp"]
    assert logged["pool"]["median_efficiency"] > usual["pool"]["median_efficiency"] + 0.05
