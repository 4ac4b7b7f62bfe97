"""Where subjects are analysed. Each way yields a job's number and outcome as soon as it ends."""

from collections.abc import Generator, Sequence
from concurrent.futures import BrokenExecutor

from rolandic.core.errors import InputError, RunError
from rolandic.core.papers.subject import SubjectJob, SubjectOutcome, analyse_subject

Outcomes = Generator[tuple[int, SubjectOutcome], None, None]

_CONNECT_S = 10
_RESUMES = "The same command goes on from the subjects that are finished."


def on_this_computer(jobs: Sequence[SubjectJob], at_once: int) -> Outcomes:
    """`at_once` counts as in joblib: -1 is one for each core."""
    from joblib import Parallel, delayed, effective_n_jobs

    if at_once == 0:
        raise InputError("--jobs cannot be 0. Give a number of processes, or -1 for every core.")
    n_jobs = min(effective_n_jobs(at_once), len(jobs))
    parallel = Parallel(n_jobs, return_as="generator_unordered", batch_size=1)
    try:
        yield from parallel(delayed(_numbered)(*numbered) for numbered in enumerate(jobs))
    except BrokenExecutor as error:
        raise RunError(
            f"A worker died, perhaps for lack of memory. Try fewer --jobs. {_RESUMES}"
        ) from error


def on_cluster(jobs: Sequence[SubjectJob], address: str) -> Outcomes:
    try:
        from distributed import Client, as_completed
    except ImportError as error:
        raise InputError(
            '--scheduler needs Dask. In Rolandic\'s folder, run: pip install ".[cluster]"'
        ) from error
    try:
        client = Client(address, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f'No Dask scheduler answers at "{address}". Start one, or give its address, '
            "like tcp://HOST:8786."
        ) from error
    with client:
        futures = client.map(_numbered, range(len(jobs)), jobs, pure=False)
        for future in as_completed(futures, loop=client.loop):
            try:
                numbered = future.result()
            except Exception as error:
                raise RunError(
                    f"The cluster failed: {error!r}. Each worker needs this version of Rolandic, "
                    f"and enough memory. {_RESUMES}"
                ) from error
            yield numbered


def _numbered(number: int, job: SubjectJob) -> tuple[int, SubjectOutcome]:
    return number, analyse_subject(job)
