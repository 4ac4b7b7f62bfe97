"""Masking a blinded study's JSON, so that neither a text editor nor a file's size shows a group.

It is no encryption: each line carries its own key.
"""

import base64
import hashlib
import os

import numpy as np

_OPENING, _CLOSING = '{"masked":"', '"}'
_KEY_BYTES = 8


def masked(text: str, n_bytes: int = 0) -> str:
    """Return a line of JSON as another, whose length depends only on `n_bytes` if that is more."""
    key = os.urandom(_KEY_BYTES)
    content = _scrambled(text.encode(errors="replace").ljust(n_bytes), key)
    return _OPENING + base64.b64encode(key + content).decode() + _CLOSING


def unmasked(line: str) -> str:
    """Return any other line as it is. A damaged one raises a `ValueError`."""
    if not line.startswith(_OPENING):
        return line
    content = base64.b64decode(line[len(_OPENING) : -len(_CLOSING)], validate=True)
    return _scrambled(content[_KEY_BYTES:], content[:_KEY_BYTES]).decode()


def _scrambled(content: bytes, key: bytes) -> bytes:
    stream = hashlib.shake_128(key).digest(len(content))
    return (np.frombuffer(content, np.uint8) ^ np.frombuffer(stream, np.uint8)).tobytes()
