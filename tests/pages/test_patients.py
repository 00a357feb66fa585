from core.simulated import EXAMPLES
from pages.ui.patients.rows import gather
from pages.ui.patients.upload import _read
from pages.ui.shared.form import Form
from pages.ui.shared.workspace import Upload, Workspace

ROWS = "".join(f"{row // 2 + 11},{row % 2 * 4},{40 + row // 2 * 3},{120 + row}\n" for row in range(16))
VISITS = Upload("visits.csv", f"subject,week,age,sbp\n{ROWS}".encode())


def test_an_examples_settings_do_not_carry_over():
    workspace = Workspace()
    workspace.load(EXAMPLES[1].table())
    workspace.form.adopt(EXAMPLES[1].design)
    _read(workspace, VISITS)
    design = workspace.form.design()
    assert (design.arms, design.balance) == (("A", "B"), Form().design().balance)


def test_another_baseline_outdates_a_result_and_survives_reading_again():
    workspace = Workspace()
    _read(workspace, VISITS)
    before = workspace.inputs()
    gather(workspace, "subject", "last")
    assert workspace.inputs() != before
    _read(workspace, VISITS)
    assert workspace.table.column("sbp").numbers.tolist() == list(range(121, 137, 2))
