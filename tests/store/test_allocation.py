import subprocess
import sys
from collections import Counter
from subprocess import PIPE

from rolandic.core.store.allocation import Allocated, allocate, study_journal

GROUPS = {"real": "real", "sham": "yoked"}
CONSOLE = f"""
import sys
from pathlib import Path
from rolandic.core.store.allocation import allocate, study_journal

print("ready", flush=True)
input()
for n in range(40):
    print(allocate(study_journal(Path(sys.argv[1]), "S"), f"P{{n}}", {GROUPS}, [4]).group)
"""


def test_each_stratum_is_balanced_by_blocks_in_an_order_that_varies(tmp_path):
    journal = study_journal(tmp_path, "研究")
    drawn = {"left": [], "right": []}
    for number in range(96):
        side = "left" if number % 3 else "right"
        drawn[side].append(allocate(journal, f"P{number}", GROUPS, [4], (side,)).group)
    blocks = [tuple(d[n : n + 4]) for d in drawn.values() for n in range(0, len(d), 4)]
    assert all(block.count("sham") == 2 for block in blocks)
    assert len(set(blocks)) > 2


def test_consoles_that_enrol_at_once_draw_each_subject_once(tmp_path):
    command = [sys.executable, "-c", CONSOLE, tmp_path]
    consoles = [subprocess.Popen(command, stdin=PIPE, stdout=PIPE, text=True) for _ in range(3)]
    for console in consoles:
        console.stdout.readline()
    for console in consoles:
        print(file=console.stdin, flush=True)
    first, *others = (console.communicate()[0].split() for console in consoles)
    assert others == [first, first]
    assert Counter(first) == {"real": 20, "sham": 20}
    assert len(study_journal(tmp_path, "S").all(Allocated)) == 40
