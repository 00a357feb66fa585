"""A lesson: move patients by hand, and try to beat the solver."""

from dataclasses import dataclass, field, replace

import numpy as np
import streamlit as st

from core.lesson.board import ARM_NAMES, RANGES, Board
from core.lesson.board_charts import bands_chart, ellipses_chart, patients_chart
from core.solver.result import Solution

from ..shared.glossary import term
from ..shared.widgets import kept, show_chart
from ..shared.workspace import Workspace


@dataclass
class BoardGame:
    patients: int = 12
    covariates: int = 1
    arms: int = 2
    seed: int = 0
    weight: int = 80
    boards: list[Board] = field(default_factory=list)  # every position so far, for Undo
    turn: int = 0

    def restart(self) -> None:
        self.boards = []
        self.play(Board.simulated(self.patients, self.covariates, self.arms, self.seed))

    def play(self, board: Board) -> None:
        self.boards.append(board)
        self.turn += 1

    def move(self, patient: int) -> None:
        self.play(self.boards[-1].moved(patient))

    def undo(self) -> None:
        self.boards = self.boards[:-1] or self.boards
        self.turn += 1

    def new_cohort(self) -> None:
        self.seed += 1
        self.restart()


def render(workspace: Workspace) -> None:
    game = workspace.state(BoardGame)
    if not game.boards:
        game.restart()
    board = game.boards[-1]
    solution = workspace.cached("lesson board", (game.patients, game.covariates, game.arms, game.seed), board.solved)
    st.markdown(
        "An arm can only tell you about the kinds of patient it has seen. **Click a patient to move them to the next "
        "arm**, until each arm has seen all kinds. Your score is what the weakest arm knows about the hardest kind of "
        f"patient, as a share of what an even split would: the {term('efficiency')}. Make it as large as you can."
    )
    left, right = st.columns(2, gap="large")
    with left:
        _patients(game, board)
    with right:
        _score(board, solution)
    _buttons(game, board, solution)
    _views(game, board)
    with st.expander("The mathematics"):
        st.markdown(
            "Write a patient as $z = (1, \\text{age}, \\dots)$, centred and rescaled so that the cohort has "
            "$Z^\\top Z = nI$. Arm $k$ has the information matrix $M_k = \\sum z_i z_i^\\top$, and predicts a patient "
            "$z$ with variance $\\sigma^2 z^\\top M_k^{-1} z$. A band is 1.96 times the root of that. An ellipse's "
            "half-axes are the roots of the eigenvalues of $M_k$, and $\\lambda$ is the smallest eigenvalue in any "
            "arm. It cannot pass $n/K$, the even split. Arm sizes are free here, for you and for the solver."
        )


def _score(board: Board, solution: Solution) -> None:
    with st.container(horizontal=True):
        st.metric("Your efficiency", f"{board.efficiency:.1%}")
        st.metric("The solver's", f"{solution.objective / board.even_split:.1%}")
    caught_up, text = board.standing(solution)
    (st.success if caught_up else st.info)(text)


def _patients(game: BoardGame, board: Board) -> None:
    key = f"board.{game.turn}"  # a new chart each turn, so that the last click is forgotten

    def clicked() -> None:
        for point in st.session_state[key]["selection"]["points"][:1]:
            game.move(point["point_index"])

    show_chart(patients_chart(board), key, on_select=clicked, selection_mode="points")


def _buttons(game: BoardGame, board: Board, solution: Solution) -> None:
    with st.container(horizontal=True):
        st.button("Undo", icon=":material/undo:", on_click=game.undo, disabled=len(game.boards) < 2)
        st.button(
            "Randomise", icon=":material/shuffle:", on_click=lambda: game.play(board.shuffled(np.random.default_rng()))
        )
        solved = replace(board, arm_of=solution.arm_of)
        st.button("Show the solver's answer", type="primary", on_click=game.play, args=(solved,))
        with st.popover("Move from a list"), st.container(horizontal=True):
            for patient, arm in enumerate(board.arm_of):
                label = f"{patient + 1}: {ARM_NAMES[arm]}"
                st.button(label, key=f"move.{patient}", on_click=game.move, args=(patient,))
        with st.popover("Change the cohort"):
            st.radio("Patients", (12, 18, 24), horizontal=True, **kept(game, "patients", then=game.restart))
            st.radio("Arms", (2, 3), horizontal=True, **kept(game, "arms", then=game.restart))
            names = {1: "Age", 2: "Age and weight"}
            st.radio(
                "Covariates",
                (1, 2),
                format_func=names.__getitem__,
                horizontal=True,
                **kept(game, "covariates", then=game.restart),
            )
            st.button("Draw new patients", on_click=game.new_cohort)


def _views(game: BoardGame, board: Board) -> None:
    left, right = st.columns(2, gap="large")
    with left:
        st.markdown("**Confidence bands**")
        bands = board.bands(game.weight)
        show_chart(bands_chart(bands), "bands")
        st.caption(
            "The lines are an invented truth. In 95% of trials, an arm's estimate at a given age falls inside its "
            f"band. The best arm's lead is larger than the noise for {bands.clear.mean():.0%} of these ages."
        )
        if game.covariates == 2:
            st.slider("Bands for a patient who weighs (kg)", *RANGES[1], **kept(game, "weight"))
    with right:
        st.markdown("**Information ellipses**")
        show_chart(ellipses_chart(board), "ellipses")
        each = ", ".join(f"{name} {value:.2f}" for name, value in zip(ARM_NAMES, board.arm_objectives, strict=False))
        shadow = " With two covariates, these are the shadows of solid shapes." if game.covariates == 2 else ""
        st.caption(
            "An ellipse is wide where its arm knows much, and narrow where it knows little. The largest circle that "
            f"fits inside them all shows the trial's weak spot, and {term('λ', 'eigenvalue')} measures it. "
            f"Each arm's own λ: {each}.{shadow}"
        )
