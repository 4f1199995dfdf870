"""Running inside another pool, and on a cluster that is restarted."""

import multiprocessing
import sys

import pytest

import linksim
from linksim.campaign.workers.cluster import DaskPool

pytestmark = pytest.mark.usefixtures("no_figures")

LINK = linksim.Link(channel="rayleigh", modulation="qpsk", code={"kind": "none", "n": 32})


def run(**where):
    return linksim.run(LINK, snr_db=10, stop={"max_frames": 3000}, progress=False, **where)


@pytest.mark.skipif(sys.platform != "linux", reason="forks")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_run_inside_a_multiprocessing_pool(counts):
    expected = counts(run(workers=0))
    with multiprocessing.get_context("fork").Pool(1) as pool:
        for workers in (None, 1):
            assert counts(pool.apply_async(run, (), {"workers": workers}).get(120)) == expected


def test_a_restarted_cluster_is_not_blamed_on_a_plugin(counts, monkeypatch):
    distributed = pytest.importorskip("distributed")
    monkeypatch.setattr("linksim.campaign.schedule._MAX_LOSSES", 1)
    options = {"processes": False, "protocol": "tcp://", "n_workers": 1, "threads_per_worker": 1}
    submit, restarts = DaskPool.submit, []

    def submit_and_restart(pool, tasks):
        submit(pool, tasks)
        if tasks and len(restarts) < 2:
            restarts.append(client.restart(wait_for_workers=False))
            cluster.workers.clear()  # they have no nanny to start them again
            cluster.scale(1)

    def gather_too_late(futures, errors):
        """Once, a restart comes between the end of a task and the fetching of its result."""
        monkeypatch.setattr(client, "gather", gather)
        return dict.fromkeys(futures)

    monkeypatch.setattr(DaskPool, "submit", submit_and_restart)
    with (
        distributed.LocalCluster(
            host="127.0.0.1", dashboard_address="127.0.0.1:0", **options
        ) as cluster,
        distributed.Client(cluster) as client,
    ):
        gather = client.gather
        monkeypatch.setattr(client, "gather", gather_too_late)
        assert counts(run(client=client)) == counts(run(workers=0))
    assert len(restarts) == 2
