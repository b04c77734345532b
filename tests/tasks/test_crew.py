import threading
import time
from functools import partial

import pytest
from distributed import get_worker

from gridrisk.tasks import crew
from gridrisk.tasks.cluster import open_cluster
from gridrisk.tasks.dispatch import submit


@pytest.fixture(scope="module")
def client():
    with open_cluster(2) as client:
        yield client


def test_every_worker_takes_calls_and_comes_back_after_leaving(client):
    together = threading.Barrier(2)

    def meet():
        together.wait(60)
        return get_worker().address

    for _ in range(2):
        assert set(crew.hand_out(client, [meet, meet])) == set(client.nthreads())
        assert submit(client, "other", abs, -1).result(60) == 1  # it has to wait for a worker to leave


def test_results_keep_their_order_while_workers_come_and_go(client, monkeypatch):
    monkeypatch.setattr(crew, "_LINGER_S", 0.001)
    for size in range(12):
        assert crew.hand_out(client, [partial(pow, k, 2) for k in range(size)]) == [k * k for k in range(size)]


def test_an_error_is_raised_and_the_calls_after_it_are_dropped(client):
    made = []
    with pytest.raises(ZeroDivisionError):
        crew.hand_out(client, [lambda: 1 / 0, *[lambda: made.append(time.sleep(0.05))] * 400])
    assert crew.hand_out(client, [int]) == [0] and len(made) < 400
