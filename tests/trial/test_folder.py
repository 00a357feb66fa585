from pathlib import Path

import pytest

from core import EvenArmsError, start_trial
from core.trial.storage.folder import TrialFolder


def test_on_windows_new_trials_avoid_appdata_and_earlier_ones_are_still_found(tmp_path, monkeypatch):
    monkeypatch.setattr(Path, "home", lambda: tmp_path)
    local = tmp_path / "AppData" / "Local"
    usual = local / "EvenArms" / "trials"
    store = local / "Packages/PythonSoftwareFoundation.Python.3.12_qbz5n2kfra8p0/LocalCache/Local/EvenArms/trials"
    first, second, third = (start_trial({"age": "number"}) for _ in range(3))
    earlier = TrialFolder(usual).store("Pilot", first)
    redirected = TrialFolder(store).store("Pilot", second)

    folder = TrialFolder.on_windows(tmp_path, usual)
    assert folder.store("Main", third) == tmp_path / "EvenArms" / "trials" / "Main.json"
    assert folder.names() == ["Main", "Pilot", "Pilot [2]"]
    assert [folder.file_of(name) for name in folder.names()[1:]] == [earlier, redirected]
    with pytest.raises(EvenArmsError, match="already stored as “Pilot”"):
        folder.store("Again", first)
    (warning,) = folder.at_risk()
    assert "Pilot.json” will be deleted" in warning.text
