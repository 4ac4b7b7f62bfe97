"""Running one function over many jobs: in local processes, or on a Dask cluster."""

from collections.abc import Callable, Generator, Sequence
from concurrent.futures import BrokenExecutor
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from typing import TypeVar

from rolandic.core.errors import InputError, RunError

Job = TypeVar("Job")
Result = TypeVar("Result")
_CONNECT_S = 10


@dataclass(frozen=True)
class Workers:
    """So many processes (-1 is one per core), or else the Dask cluster at `scheduler`."""

    n_processes: int = 1
    scheduler: str | None = None
    advice: str = ""
    """Added to the message of a failure."""

    def completed(
        self, function: Callable[[Job], Result], jobs: Sequence[Job]
    ) -> Generator[tuple[int, Result], None, None]:
        """Yield each job's index and result as it ends. Closing the generator cancels the rest."""
        run = self._locally if self.scheduler is None else self._on_cluster
        return run(partial(_numbered, function), jobs)

    def map(self, function: Callable[[Job], Result], jobs: Sequence[Job]) -> list[Result]:
        with closing(self.completed(function, jobs)) as running:
            results = dict(running)
        return [results[number] for number in range(len(jobs))]

    def _locally(
        self, function: Callable[[int, Job], Result], jobs: Sequence[Job]
    ) -> Generator[Result, None, None]:
        from joblib import Parallel, delayed, effective_n_jobs

        if self.n_processes == 0:
            raise InputError(
                "`jobs=` cannot be 0. Give a number of processes, or -1 for every core."
            )
        n_jobs = max(min(effective_n_jobs(self.n_processes), len(jobs)), 1)
        parallel = Parallel(n_jobs, return_as="generator_unordered", batch_size=1)
        try:
            yield from parallel(delayed(function)(*numbered) for numbered in enumerate(jobs))
        except BrokenExecutor as error:
            died = "A worker died, perhaps for lack of memory. Try fewer `jobs=`."
            raise RunError(f"{died} {self.advice}".strip()) from error

    def _on_cluster(
        self, function: Callable[[int, Job], Result], jobs: Sequence[Job]
    ) -> Generator[Result, None, None]:
        try:
            from distributed import Client, as_completed
        except ImportError as error:
            raise InputError(
                '`scheduler=` needs Dask. In Rolandic\'s folder, run: pip install ".[cluster]"'
            ) from error
        try:
            client = Client(self.scheduler, timeout=_CONNECT_S, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(
                f'No Dask scheduler answers at "{self.scheduler}". Start one, or give its address, '
                "like tcp://HOST:8786."
            ) from error
        with client:
            futures = client.map(function, range(len(jobs)), jobs, pure=False)
            for future in as_completed(futures, loop=client.loop):
                try:
                    numbered = future.result()
                except Exception as error:
                    raise RunError(
                        f"The cluster failed: {error!r}. Each worker needs this version of "
                        f"Rolandic, and enough memory. {self.advice}".strip()
                    ) from error
                yield numbered


def _numbered(function: Callable[[Job], Result], number: int, job: Job) -> tuple[int, Result]:
    from threadpoolctl import threadpool_limits

    # One thread sums in one order, so any number of jobs on any cluster gives equal results.
    with threadpool_limits(1):
        return number, function(job)
