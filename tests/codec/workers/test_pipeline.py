"""Scheduling. Jobs wait on events, not clocks: a wrong schedule ends in a failed wait."""

import signal
import subprocess
import sys
import threading

import pytest

from ehmmzip.codec.options import Options
from ehmmzip.codec.workers.pipeline import Job, Pipeline

PATIENCE = 20


def job(work, memory=1):
    return Job(None, work, length=1, weight=1, memory=memory)


def run_all(pipeline, works, memory=1):
    results = []
    for work in works:
        results += [each.result() for each in pipeline.make_room(memory)]
        pipeline.submit(job(work, memory))
    return results + [each.result() for each in pipeline.drain()]


def test_later_blocks_go_on_behind_a_slow_one():
    fourth_ran = threading.Event()
    works = [lambda _: fourth_ran.wait(PATIENCE), lambda _: 2, lambda _: 3]
    works.append(lambda _: fourth_ran.set())
    assert run_all(Pipeline(Options(threads=2)), works) == [True, 2, 3, None]


def test_finished_blocks_do_not_pile_up_behind_a_slow_one():
    fifth_ran = threading.Event()
    works = [lambda _: fifth_ran.wait(0.2), *[lambda _: None] * 3, lambda _: fifth_ran.set()]
    assert run_all(Pipeline(Options(threads=2)), works)[0] is False


@pytest.mark.parametrize(
    ("threads", "limit", "cores", "available", "expected"),
    [
        (3, None, 1, 0, 3),
        (None, None, 3, 10_000, 3),
        (None, None, 8, 2_500, 2),
        (None, None, 8, 10, 1),
        (8, 3_500, 8, 10_000, 3),
    ],
)
def test_how_many_run_at_once(threads, limit, cores, available, expected, monkeypatch):
    monkeypatch.setattr("ehmmzip.codec.workers.resources.available_cores", lambda: cores)
    monkeypatch.setattr("ehmmzip.codec.workers.resources.available_memory", lambda: available)
    monkeypatch.setattr("ehmmzip.codec.workers.resources.thread_overhead", lambda: 0)
    together = threading.Barrier(expected, timeout=PATIENCE)
    slots = threading.Semaphore(expected)

    def work(_):
        admitted = slots.acquire(blocking=False)
        together.wait()
        threading.Event().wait(0.01)  # time for one job too many to show itself
        slots.release()
        return admitted

    assert all(
        run_all(
            Pipeline(Options(threads=threads, memory=limit)), [work] * 3 * expected, memory=1000
        )
    )


def test_abandoning_waits_for_nobody_and_stops_work_at_its_next_step():
    steps, reached = [], []
    release, unwound = threading.Event(), threading.Event()

    def work(progress):
        try:
            reached.append(release.wait(PATIENCE))
            progress(1)
            reached.append("too far")
        finally:
            unwound.set()

    pipeline = Pipeline(Options(progress=steps.append))
    pipeline.submit(job(work))
    pipeline.abandon()
    release.set()
    assert unwound.wait(PATIENCE)
    assert (reached, steps) == ([True], [])


def test_a_workers_exception_comes_in_its_turn():
    pipeline = Pipeline(Options(threads=2))
    pipeline.submit(job(lambda _: "first"))
    pipeline.submit(job(lambda _: 1 / 0))
    first, second = pipeline.drain()
    assert first.result() == "first"
    with pytest.raises(ZeroDivisionError):
        second.result()


def test_work_goes_on_when_no_thread_can_be_had(monkeypatch):
    def refuse(_):
        raise RuntimeError("can't start new thread")

    monkeypatch.setattr(threading.Thread, "start", refuse)
    assert run_all(Pipeline(Options(threads=2)), [lambda _: 1, lambda _: 2]) == [1, 2]


def test_an_interrupt_ends_the_process_while_a_block_cannot_be_cancelled():
    script = """
import signal, threading
import ehmmzip, ehmmzip.codec.drafts

def endless(*arguments, **options):
    # The worst case: the signal is handed to this thread, not to the one that waits.
    signal.pthread_kill(threading.get_ident(), signal.SIGINT)
    threading.Event().wait()

signal.signal(signal.SIGINT, signal.default_int_handler)
ehmmzip.codec.drafts.encode_block = endless
ehmmzip.compress(b"data", threads=1)
"""
    result = subprocess.run([sys.executable, "-c", script], capture_output=True, timeout=PATIENCE)
    assert result.returncode == -signal.SIGINT


@pytest.mark.parametrize(
    ("limit", "available", "files", "seats"),
    [(None, 10_000, 12, 8), (450, 10_000, 3, 3), (None, 300, 2, 2), (10, 10_000, 1, 0)],
)
def test_files_leave_the_blocks_what_they_do_not_hold(limit, available, files, seats, monkeypatch):
    monkeypatch.setattr("ehmmzip.codec.workers.resources.available_memory", lambda: available)
    monkeypatch.setattr("ehmmzip.codec.workers.resources.thread_overhead", lambda: 0)
    shared = Options(threads=8, memory=limit).shared().seats
    assert shared.share_among(20, block=100, held=50) == files
    assert sum(shared.holds(count, 100 * count) for count in range(1, 20)) == seats
