"""The reference validator of BIDS."""

import os
import subprocess
import sysconfig
from pathlib import Path


def assert_valid(root):
    validator = Path(sysconfig.get_path("scripts")) / "bids-validator-deno"
    quiet = os.environ | {"DENO_NO_UPDATE_CHECK": "1"}
    verdict = subprocess.run([validator, root], capture_output=True, env=quiet, check=False)
    assert verdict.returncode == 0, verdict.stdout.decode()
