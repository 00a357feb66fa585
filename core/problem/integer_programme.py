"""SciPy's integer programming, in a form that can be interrupted.

Its solver cannot be stopped once called. So a programme that is not solved quickly starts again in a child
process, which runs this file as a script and can be killed. The answer is the same either way.
"""

import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from typing import Any

IN_PROCESS_SECONDS = 0.5
POLL_SECONDS = 0.05
# With more unknowns the solver may look at its clock too seldom to keep to its time limit.
MOST_UNKNOWNS_HERE = 30_000
OUT_OF_TIME = 1


def solve_programme(arguments: dict[str, Any], should_stop: Callable[[], bool]) -> Any | None:
    """What `milp(**arguments)` returns, or None if `should_stop` said so first."""
    from scipy.optimize import milp

    if len(arguments["c"]) <= MOST_UNKNOWNS_HERE:
        answer = milp(**arguments | {"options": arguments["options"] | {"time_limit": IN_PROCESS_SECONDS}})
        if answer.status != OUT_OF_TIME:
            return answer
    return None if should_stop() else _solve_in_child(pickle.dumps(arguments), should_stop)


def _solve_in_child(question: bytes, should_stop: Callable[[], bool]) -> Any | None:
    # In a session or, on Windows, a process group of its own, so that only the parent receives Ctrl-C.
    child = subprocess.Popen(
        [sys.executable, "-P", __file__],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        start_new_session=True,
        creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
    )

    def ask() -> Any:
        assert child.stdin is not None
        assert child.stdout is not None
        child.stdin.write(question)
        child.stdin.flush()
        return pickle.load(child.stdout)

    with suppress(BrokenPipeError), child, ThreadPoolExecutor(1) as asking:
        try:
            answer = asking.submit(ask)
            while not wait([answer], POLL_SECONDS).done:
                if should_stop():
                    return None
            if answer.exception():
                raise ChildProcessError("the integer programme's process ended without an answer")
            return answer.result()
        finally:
            child.kill()
    return None


def _answer_parent() -> None:
    from scipy.optimize import milp

    arguments = pickle.load(sys.stdin.buffer)
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # the solver prints now and then, whatever it is told
    # Not read as standard input: on Windows, loading a DLL would wait for that read to end.
    parent = os.dup(0)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)

    def end_with_parent() -> None:
        os.read(parent, 1)
        os._exit(0)

    threading.Thread(target=end_with_parent, daemon=True).start()
    with answers:
        pickle.dump(milp(**arguments), answers)


if __name__ == "__main__":
    _answer_parent()
