"""Press the arrow keys in whichever program has the focus: python key_presses.py SOURCE SUBJECT

It needs pynput, and the subject's model of left against right. Ctrl-C ends it.
"""

import sys

from pynput.keyboard import Controller, Key

from rolandic.core import api

KEYS = {"left": Key.left, "right": Key.right}

source, subject = sys.argv[1:]
keyboard = Controller()
with api.Session(source, subject=subject) as session, session.start("free") as run:
    for frame in run:
        if frame.command in KEYS:
            keyboard.tap(KEYS[frame.command])
            run.mark(f"key {frame.command}")
