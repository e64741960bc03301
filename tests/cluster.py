"""A Dask cluster on this machine, for the tests of work that joblib spreads."""

import joblib
from dask.distributed import Client, LocalCluster


def on_a_cluster(run, workers, threads):
    """Return what `run` gives under the Dask backend, and how many tasks the workers ran."""
    options = {"host": "127.0.0.1", "dashboard_address": None}
    options |= {"scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}
    with (
        LocalCluster(n_workers=workers, threads_per_worker=threads, **options) as cluster,
        Client(cluster) as client,
    ):
        with joblib.parallel_config(backend="dask"):
            outcome = run()
        done = client.run(lambda dask_worker: dask_worker.state.executed_count)
    return outcome, sum(done.values())
