"""End a pool's workers. The app never does, since they exit with the server."""

from clr.ui.background.jobs import _retire


def close(pool):
    for job in pool._jobs:
        job.stop()
    with pool._lock:
        spare, pool._spare = pool._spare, None
    if spare is not None:
        _retire(spare)
