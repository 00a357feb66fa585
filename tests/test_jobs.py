import threading

import pytest

from core import EvenArmsError
from core.jobs import Job, JobQueue


def test_jobs_beyond_the_limit_wait_their_turn_and_the_queue_is_bounded():
    queue, gate, order = JobQueue(running=1, waiting=2), threading.Event(), []
    first = queue.submit(Job("first", lambda _: gate.wait(30)))
    cancelled, last = (queue.submit(Job(name, lambda job: order.append(job.label))) for name in ("cancelled", "last"))
    with pytest.raises(EvenArmsError, match="Too many jobs"):
        queue.submit(Job("one too many", print))
    assert last.snapshot.state == "queued"
    cancelled.stop()
    gate.set()
    assert last.wait(30)
    assert order == ["last"]
    assert [job.snapshot.state for job in (first, cancelled, last)] == ["done", "cancelled", "done"]


def test_a_stopped_job_keeps_what_it_has():
    def work(job):
        job.report(0.5, "half way", partial=(1, 2))
        job.stop()
        return "best so far" if job.should_stop() else None

    job = Job("work", work)
    job.run()
    assert (job.snapshot.partial, job.snapshot.result) == ((1, 2), "best so far")


def test_an_internal_error_is_reported_without_the_data_it_quotes():
    job = Job("work", lambda _: float("Jane Doe"))
    job.run()
    assert job.snapshot.state == "failed"
    assert "ValueError" in job.snapshot.error
    assert "Jane" not in job.snapshot.error
