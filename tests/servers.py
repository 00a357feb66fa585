"""Starts a server for a test, on this computer, and always stops it."""

import os
import signal
import socket
import subprocess
import time
from contextlib import contextmanager


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


@contextmanager
def running(command, port, **options):
    """Yields the server's URL once it is listening. `options` are those of subprocess.Popen."""
    process = subprocess.Popen(command, start_new_session=True, **options)
    try:
        for _ in range(1200):
            assert process.poll() is None, "the server did not start"
            with socket.socket() as client:
                if client.connect_ex(("127.0.0.1", port)) == 0:
                    break
            time.sleep(0.05)
        yield f"http://127.0.0.1:{port}"
    finally:
        if os.name == "posix" and process.poll() is None:
            os.killpg(process.pid, signal.SIGKILL)  # with any worker processes
        process.kill()
        process.wait()
