"""Running parts on Dask distributed. Workers only read; the client writes every result."""

import contextlib
import itertools
import logging
from collections.abc import Iterable, Iterator
from typing import Any

from meltpond.errors import ConfigError, DeviceError, first_line, import_extra
from meltpond.inference.work import Outcome, Part, run_part

_CONNECT_SECONDS = 15
_QUEUED_PER_THREAD = 3


@contextlib.contextmanager
def dask_client(workers: int | None, scheduler: str | None) -> Iterator[Any]:
    """A client of the given scheduler, or of `workers` new processes on this machine."""
    if workers and scheduler:
        raise ConfigError("Give --workers for this machine or --scheduler for a cluster, not both.")
    distributed = import_extra("distributed", "cluster")
    with contextlib.ExitStack() as stack:
        target = scheduler or stack.enter_context(
            distributed.LocalCluster(
                n_workers=workers,
                threads_per_worker=1,
                host="127.0.0.1",
                dashboard_address=None,
                memory_limit=0,  # its even shares can be smaller than one slab
                silence_logs=logging.CRITICAL,
            )
        )
        try:
            client = distributed.Client(target, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise DeviceError(
                f"{scheduler}: no Dask scheduler answers there ({first_line(error)[:80]}). "
                "Give the address that `dask scheduler` printed."
            ) from error
        yield stack.enter_context(client)


def run_parts_on(client: Any, parts: Iterable[Part]) -> Iterator[Outcome]:
    """Like `run_parts`, in whatever order the workers finish. Dask redoes a dead worker's tasks."""
    distributed = import_extra("distributed", "cluster")
    waiting, running = iter(parts), distributed.as_completed(loop=client.loop)
    submitted: dict[str, Part] = {}
    while True:
        # Workers come and go while a cluster's jobs wait in the queue.
        room = _QUEUED_PER_THREAD * max(2, sum(client.nthreads().values())) - len(submitted)
        for part in itertools.islice(waiting, max(0, room)):
            future = client.submit(run_part, part, pure=False)
            submitted[future.key] = part
            running.add(future)
        if not submitted:
            return
        future = next(running)
        part = submitted.pop(future.key)
        try:
            yield from future.result()
        except distributed.KilledWorker:
            reason = "every worker that took it died. Give each worker 2 GB of memory"
            yield Outcome(part.key, failure=f"{part.source.path}: {reason}.")
        except (OSError, distributed.CancelledError) as error:
            raise DeviceError(
                f"The cluster was lost ({first_line(error)}). Run the command again to continue."
            ) from error
