"""Running parts on Dask distributed. Workers only read; the client writes every result."""

import contextlib
import itertools
import logging
import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import Any

from meltpond.errors import ConfigError, DeviceError, first_line, import_extra
from meltpond.inference.work import Outcome, Part, run_part
from meltpond.models.card import read_card
from meltpond.models.choice import ModelName
from meltpond.models.loading import (
    Model,
    find_model,
    has_usable_gpu,
    is_table,
    load_model,
    may_use_gpu,
    model_for_workers,
)

_CONNECT_SECONDS = 15
_QUEUED_PER_THREAD = 3
_QUIET_SECONDS = 3
_LARGEST_RESULT_BYTES = 150 * 10**6
_log = logging.getLogger(__name__)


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


def _wait_until(client: Any, is_done: Callable[[], bool]) -> None:
    """Wait, and say why if the cluster has no workers."""
    looked, has_warned = time.monotonic(), False
    while not is_done():
        time.sleep(0.01)
        if not has_warned and time.monotonic() - looked > _QUIET_SECONDS:
            looked, has_warned = time.monotonic(), not _workers(client)
            if has_warned:
                _log.warning(
                    "The scheduler has no workers. Waiting for them: check that their jobs have "
                    "started, or run `dask worker %s`.",
                    client.scheduler.address,
                )


def _lost(error: BaseException) -> DeviceError:
    return DeviceError(
        f"The cluster was lost ({first_line(error)}). Run the command again to continue."
    )


def _workers(client: Any) -> dict[str, int]:
    """The threads of each worker, by its address."""
    try:
        return dict(client.nthreads())
    except (OSError, AttributeError) as error:  # a closed client has no scheduler
        raise _lost(error) from error


def _workers_have_gpus(client: Any) -> bool:
    _wait_until(client, lambda: bool(_workers(client)))
    return all(client.run(has_usable_gpu).values())


def load_for_cluster(
    client: Any, model: ModelName, labels: str | None, device: str, backend: str
) -> Model:
    """A model for a scheduler's workers. For the device `auto`, their GPUs decide, not ours."""
    if device == "auto":
        may_use_torch = backend in ("auto", "torch") and not is_table(model)
        suits_gpu = may_use_torch and may_use_gpu(read_card(find_model(model)))
        device = "cuda" if suits_gpu and _workers_have_gpus(client) else "cpu"
    if device.startswith("cuda"):
        return model_for_workers(model, device)
    return load_model(model, device, backend, 1, labels)


def _small_enough(part: Part) -> Iterator[Part]:
    """A task's results stay on its worker until it ends, and probabilities are large."""
    frame_bytes = 2 * len(part.model.card.scheme) * part.frame_pixels  # in float16
    most = max(1, _LARGEST_RESULT_BYTES // frame_bytes) if part.settings.probabilities else None
    for start in range(0, len(part.indices), most or len(part.indices)):
        yield replace(part, indices=part.indices[start:][:most])


def run_parts_on(client: Any, parts: Iterable[Part]) -> Iterator[Outcome]:
    """Like `run_parts`, in whatever order the workers finish. Dask redoes a dead worker's tasks."""
    distributed = import_extra("distributed", "cluster")
    waiting = itertools.chain.from_iterable(map(_small_enough, parts))
    running = distributed.as_completed(loop=client.loop)
    submitted: dict[str, Part] = {}
    while True:
        # Workers come and go while a cluster's jobs wait in the queue.
        room = _QUEUED_PER_THREAD * max(2, sum(_workers(client).values())) - len(submitted)
        for part in itertools.islice(waiting, max(0, room)):
            future = client.submit(run_part, part, pure=False)
            submitted[future.key] = part
            running.add(future)
        if not submitted:
            return
        _wait_until(client, running.has_ready)
        future = next(running)
        part = submitted.pop(future.key)
        try:
            yield from future.result()
        except distributed.KilledWorker:
            reason = "every worker that took it died. Give each worker 2 GB of memory"
            yield Outcome(part.key, failure=f"{part.source.path}: {reason}.")
        except (OSError, distributed.CancelledError) as error:
            raise _lost(error) from error
