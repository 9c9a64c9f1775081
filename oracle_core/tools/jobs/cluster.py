"""Running a job on Dask. Workers map the oracle from shared storage, and write there too.

A task writes one part and returns only a count, so a lost worker loses nothing that running its
tasks again cannot restore. The client holds a bounded number of tasks at a time.
"""

import asyncio
import functools
import pickle
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, cast

from oracle_core.base.publish import publishing_folder
from oracle_core.base.tasks import Tick, ignore
from oracle_core.errors import OracleError, OracleWarning, missing_extra
from oracle_core.oracle import Oracle
from oracle_core.tools.jobs.job import Job, in_groups, run

_DISTANCES_PER_PART = 2**20
_SECONDS_TO_CONNECT = 10
_opening = threading.Lock()


def run_on_cluster(
    job: Job, oracle: Oracle, folder: Path, address: str, tick: Tick = ignore
) -> int:
    """Write a job's table as a folder of Parquet parts, in order by name; count its distances."""
    # As bytes, the oracle's path and id pass through the scheduler without being opened there.
    reference = pickle.dumps(oracle)
    parts = in_groups(job.pieces, lambda piece: piece.size, _DISTANCES_PER_PART)
    names, done = [], 0
    with publishing_folder(folder) as draft, _connected(address) as client:
        from distributed import as_completed

        running: Any = as_completed(loop=client.loop)  # type: ignore[no-untyped-call]

        def wait_until_at_most(count: int) -> None:
            nonlocal done
            while running.count() > count:
                done += _result(next(running))
                tick(job.share(done))

        for number, pieces in enumerate(parts):
            names.append(f"part-{number:08}.parquet")
            part = job._replace(pieces=pieces)
            running.add(client.submit(_write_part, reference, part, draft / names[-1], pure=False))
            wait_until_at_most(2 * sum(client.nthreads().values()))
        wait_until_at_most(0)
        _keep_only(draft, names)
    return done


def _result(future: Any) -> int:
    try:
        return int(future.result())
    except OracleError:
        raise
    except Exception as error:  # Such as a worker without this package, or one killed too often.
        raise OracleError(f"the cluster failed: {type(error).__name__}: {error}") from error


def _write_part(reference: bytes, part: Job, path: Path) -> int:
    with _opening:
        oracle = _open(reference)
    return run(part, oracle, path)


@functools.lru_cache(maxsize=1)
def _open(reference: bytes) -> Oracle:
    """Once for each worker, since opening reads the whole file to check it."""
    return cast(Oracle, pickle.loads(reference))


def _keep_only(draft: Path, names: list[str]) -> None:
    """Check that every part arrived, and remove the unfinished files of killed workers."""
    found = {path.name for path in draft.iterdir()}
    if not found.issuperset(names):
        raise OracleError("the workers' parts did not arrive: the output must be on shared storage")
    for name in found.difference(names):
        (draft / name).unlink(missing_ok=True)


@contextmanager
def _connected(address: str) -> Iterator[Any]:
    try:
        import distributed
    except ImportError:
        raise missing_extra("--scheduler", "dask") from None
    try:
        asyncio.run(_knock(address))
        client: Any = distributed.Client(  # type: ignore[no-untyped-call]
            address, timeout=_SECONDS_TO_CONNECT, set_as_default=False
        )
    except (OSError, ValueError, RuntimeError) as error:
        raise OracleError(f"cannot reach a Dask scheduler at {address}: {error}") from None
    try:
        with client, warnings.catch_warnings():
            # Ids travel inside their task on purpose: scattered data would die with its worker.
            warnings.filterwarnings("ignore", "Sending large graph")
            if not client.nthreads():
                warnings.warn("the cluster has no workers yet", OracleWarning, stacklevel=1)
            yield client
    except OSError as error:
        raise OracleError(f"lost the scheduler at {address}: {error}") from None


async def _knock(address: str) -> None:
    """Check that the scheduler answers. A client that fails to connect hangs when it is freed."""
    from distributed import Security
    from distributed.comm.core import connect

    arguments = Security().get_connection_args("client")  # type: ignore[no-untyped-call]
    connection = await connect(address, _SECONDS_TO_CONNECT, **arguments)  # type: ignore[no-untyped-call]
    await connection.close()
