import multiprocessing
import os
import select
import signal
import sys
import threading
import time

import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from frpot_cli.errors import FrpotError, InputError
from frpot_cli.runtime.workers.pool import Pool
from frpot_cli.runtime.workers.processes import ProcessPool

FORK = multiprocessing.get_context("fork")
each_pool = pytest.mark.parametrize("pool", [Pool(), ProcessPool(2)], ids=["serial", "processes"])


def slow_first(scale, item):
    time.sleep(0.05 * (item == 0))
    return scale * item


def refuse_three(_, item):
    if item == 3:
        raise InputError("not three")


@each_pool
def test_results_come_in_order(pool):
    assert list(pool.map(slow_first, range(7), shared=3, label="x")) == [*range(0, 21, 3)]
    assert list(pool.map(slow_first, [], label="x")) == []


@each_pool
def test_items_and_results_are_not_taken_for_tasks(pool):
    items = [("task", 0), (len, "ab"), np.arange(2)]
    results = list(pool.map(lambda _, item: item, items, label="x"))
    assert results[:2] == items[:2]


@each_pool
def test_blas_has_one_thread(pool):
    def threads(*_):
        return {library["num_threads"] for library in threadpool_info()}

    with threadpool_limits(2):
        assert all(counts <= {1} for counts in pool.map(threads, [0, 1], label="x"))


@each_pool
def test_an_error_arrives_as_it_was_raised(pool):
    with pytest.raises(InputError, match=r"^not three$"):
        list(pool.map(refuse_three, range(50), label="x"))


def test_two_workers_work_at_the_same_time_and_one_item_needs_none():
    def meet(barrier, _):
        barrier.wait(60)
        return os.getpid()

    pool = ProcessPool(2)
    assert len({*pool.map(meet, [0, 1], shared=FORK.Barrier(2), label="x")} - {os.getpid()}) == 2
    assert [*pool.map(meet, [0], shared=FORK.Barrier(1), label="x")] == [os.getpid()]


def test_workers_can_be_spawned_where_forking_is_unsafe(monkeypatch):
    monkeypatch.setattr("frpot_cli.runtime.workers.processes.START_METHOD", "spawn")
    assert list(ProcessPool(2).map(pow, range(5), shared=2, label="x")) == [1, 2, 4, 8, 16]


def test_work_does_not_run_far_ahead_and_ends_with_its_reader(tmp_path):
    others = multiprocessing.active_children()
    results = ProcessPool(2).map(lambda _, n: (tmp_path / str(n)).touch(), range(99), label="x")
    next(results)
    time.sleep(0.3)
    results.close()
    assert len(list(tmp_path.iterdir())) <= 6
    assert multiprocessing.active_children() == others


def test_a_killed_worker_is_an_error_and_not_a_hang():
    def die(_, item):
        if item == 5:
            os.kill(os.getpid(), signal.SIGKILL)

    with pytest.raises(FrpotError, match="lack of memory"):
        list(ProcessPool(2).map(die, range(20), label="x"))


def test_workers_die_with_their_parent():
    reader, writer = os.pipe()

    def wait(*_):
        os.write(writer, b"!")
        time.sleep(90)

    parent = FORK.Process(target=lambda: list(ProcessPool(2).map(wait, [0, 1], label="x")))
    parent.start()
    os.close(writer)
    assert os.read(reader, 1) + os.read(reader, 1) == b"!!"
    parent.kill()
    parent.join()
    # The pipe ends once no process holds it.
    assert select.select([reader], [], [], 60)[0]
    assert os.read(reader, 1) == b""
    os.close(reader)


def test_a_worker_killed_while_it_sends_a_result_is_no_hang_either():
    def die_while_sending(_, item):
        def watch():
            main = threading.main_thread().ident
            while True:
                frame = sys._current_frames()[main]
                if frame.f_code.co_name == "_send" and len(frame.f_locals["buf"]) > 99:
                    os.kill(os.getpid(), signal.SIGKILL)
                time.sleep(0.001)

        threading.Thread(target=watch, daemon=True).start()
        return bytes(2**26 * item)

    with pytest.raises(FrpotError, match="lack of memory"):
        list(ProcessPool(2).map(die_while_sending, [0, 1], label="x"))
