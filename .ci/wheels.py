"""Which wheels each platform gets. It needs uv, and a package index.

python .ci/wheels.py check    every claimed platform and Python installs with no compiler
python .ci/wheels.py newest   the same without constraints.txt
python .ci/wheels.py freeze   write the newest versions to constraints.txt; then run .ci/run
"""

import re
import subprocess
import sys
import tempfile
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
CONSTRAINTS = ROOT / "constraints.txt"
HEADING = """\
# The versions that CI installs: pip install -c constraints.txt .
# A line with a condition is for a platform or a Python that lacks the usual version's wheel.
# Written by `python .ci/wheels.py freeze`. See docs/install.md.
"""
PYTHONS = ("3.11", "3.12", "3.13", "3.14", "3.15")
FOR_USERS = tuple(f"--extra={name}" for name in ("export", "cluster", "pandas"))
FOR_CI = (*FOR_USERS, "--extra", "test", "--extra", "lint")
WHEELS_ONLY = ("--only-binary", ":all:")

Versions = dict[str, str]


@dataclass(frozen=True)
class Platform:
    """A row of the table in docs/install.md."""

    target: str
    """As uv names it."""
    system: str
    machine: str
    pythons: tuple[str, ...] = PYTHONS
    has_qt: bool = True

    def extras(self, python: str) -> tuple[str, ...]:
        """Return the users' extras that have wheels. Those of ONNX come late for a new Python."""
        has_onnx = python in PYTHONS[: 3 if self.system == "darwin" else 4]
        return (*FOR_USERS, "--extra=onnx") if has_onnx else FOR_USERS


PLATFORMS = (
    LINUX := Platform("x86_64-manylinux_2_28", "linux", "x86_64"),
    Platform("x86_64-pc-windows-msvc", "win32", "AMD64"),
    Platform("aarch64-apple-darwin", "darwin", "arm64"),
    Platform("x86_64-apple-darwin", "darwin", "x86_64", PYTHONS[:3]),
    Platform("aarch64-manylinux_2_28", "linux", "aarch64", has_qt=False),
)


class UnresolvedError(Exception):
    """What uv said when no set of versions would do."""


def resolve(
    platform: Platform, python: str, *options: str, preferred: Versions | None = None
) -> Versions:
    with tempfile.TemporaryDirectory() as folder:
        pins = Path(folder) / "pins.txt"  # uv keeps what its output already holds, if it can.
        pins.write_text("".join(f"{name}=={v}\n" for name, v in (preferred or {}).items()))
        command = ["uv", "pip", "compile", "-q", "pyproject.toml", "-o", str(pins), *options]
        command += ["--python-platform", platform.target, "--python-version", python]
        done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=False)
        if done.returncode:
            raise UnresolvedError(done.stderr.strip())
        return dict(re.findall(r"^(\S+)==(\S+)", pins.read_text(), re.MULTILINE))


def frozen_problem(platform: Platform, python: str) -> str:
    """Return what would go wrong in an install there, with the constraints."""
    try:
        frozen = resolve(
            platform, python, *platform.extras(python), *WHEELS_ONLY, "-c", CONSTRAINTS.name
        )
    except UnresolvedError as error:
        return str(error)
    lines = {line.partition(";")[0] for line in CONSTRAINTS.read_text().splitlines()}
    if loose := [name for name, version in frozen.items() if f"{name}=={version}" not in lines]:
        return f"{CONSTRAINTS.name} lacks {', '.join(loose)}. Freeze again."
    if ("pyqt5" in frozen) != platform.has_qt:
        return "The marker of PyQt5 in pyproject.toml does not fit this platform."
    return ""


def newest_problem(platform: Platform, python: str) -> str:
    """The same with no constraints. That depends on the day's releases, so CI leaves it."""
    try:
        # pip takes the newest version even if it has no wheel, and then needs a compiler.
        newest = resolve(platform, python, *platform.extras(python))
        wheels = resolve(platform, python, *platform.extras(python), *WHEELS_ONLY, preferred=newest)
    except UnresolvedError as error:
        return str(error)
    if unbuilt := [f"{name} {v}" for name, v in newest.items() if wheels.get(name) != v]:
        return f"pip would take {', '.join(unbuilt)}, of which one has no wheel. Bound it."
    return ""


def on_every_platform(problem_of: Callable[[Platform, str], str]) -> int:
    claimed = [(platform, python) for platform in PLATFORMS for python in platform.pythons]
    with ThreadPoolExecutor(4) as pool:
        problems = list(pool.map(lambda pair: problem_of(*pair), claimed))
    for (platform, python), problem in zip(claimed, problems, strict=True):
        print(f"{platform.target}, Python {python}: {problem or 'ok'}")
    return int(any(problems))


def freeze() -> int:
    """Everyone gets the versions of Linux with the oldest Python, where all the tests run."""
    usual = resolve(LINUX, PYTHONS[0], *FOR_CI, *WHEELS_ONLY)
    others: list[tuple[str, str, Versions]] = []  # A marker, its negation, and what is had there.
    for one in PLATFORMS[1:]:
        there = f"sys_platform == '{one.system}' and platform_machine == '{one.machine}'"
        elsewhere = f"(sys_platform != '{one.system}' or platform_machine != '{one.machine}')"
        found = resolve(one, PYTHONS[0], *one.extras(PYTHONS[0]), *WHEELS_ONLY, preferred=usual)
        others.append((there, elsewhere, found))
    for python in PYTHONS[1:]:
        found = resolve(LINUX, python, *LINUX.extras(python), *WHEELS_ONLY, preferred=usual)
        others.append((f"python_version == '{python}'", f"python_version != '{python}'", found))
    for *_, found in others:
        usual = found | usual
    lines = []
    for name, version in sorted(usual.items()):
        odd = [other for other in others if other[2].get(name, version) != version]
        unless = " and ".join(elsewhere for _, elsewhere, _ in odd)
        lines.append(f"{name}=={version}; {unless}" if odd else f"{name}=={version}")
        lines += [f"{name}=={found[name]}; {there}" for there, _, found in odd]
    CONSTRAINTS.write_text(HEADING + "\n".join(lines) + "\n", newline="\n")
    return 0


if __name__ == "__main__":
    actions = {
        "check": lambda: on_every_platform(frozen_problem),
        "newest": lambda: on_every_platform(newest_problem),
        "freeze": freeze,
    }
    sys.exit(actions.get(" ".join(sys.argv[1:]), lambda: __doc__)())
