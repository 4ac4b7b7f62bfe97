"""Running `rolandic` as a user does."""

import io
import json
import sys
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import dataclass

from rolandic.app.cli.main import run

PROGRAM = [sys.executable, "-m", "rolandic.app"]
"""The command line for a test that needs a process of its own."""


@dataclass
class Result:
    status: int
    out: str
    err: str


def rolandic(*arguments):
    """Run a command in this process, which spares the imports."""
    out, err = io.StringIO(), io.StringIO()
    with redirect_stdout(out), redirect_stderr(err):
        status = run([str(argument) for argument in arguments])
    return Result(status, out.getvalue(), err.getvalue())


def rolandic_json(*arguments):
    result = rolandic(*arguments, "--json")
    assert result.status == 0, result.err
    return json.loads(result.out)


def refusal(*arguments):
    """Run a command that must be refused as bad input, and return its message."""
    result = rolandic(*arguments)
    assert (result.status, result.out) == (2, ""), result.err
    return result.err
