"""Reading the runs whose feedback a sham subject is shown."""

from collections.abc import Sequence
from pathlib import Path

from rolandic.core.tasks.settings import TaskSettings
from rolandic.core.tasks.yoke import Yoke


def read_yoke(paths: Sequence[Path], task: TaskSettings) -> Yoke:
    raise NotImplementedError


def donor_warnings(paths: Sequence[Path], task: TaskSettings) -> list[str]:
    raise NotImplementedError
