import gc
import sys

import pytest

from rolandic.core.devices.sources.registry import open_source
from rolandic.core.devices.sources.source import SourceSettings
from tests.devices.sources.peers import EmulatedCyton, Log


@pytest.fixture
def connect():
    """Opens a source and returns its log. The source is closed when the test ends."""
    gc.collect()  # An earlier test's outlets would answer a search.
    sources = []

    def connect(spec, **settings):
        sources.append(open_source(SourceSettings(spec=spec, **settings), seed=0))
        return Log(sources[-1])

    yield connect
    for source in sources:
        source.close()


@pytest.fixture
def plug_in(tmp_path):
    if sys.platform == "win32":
        pytest.skip("Windows has no pseudo-terminals")
    boards = []

    def plug_in(kind=EmulatedCyton, **faults):
        boards.append(kind(tmp_path / "dongle", **faults))
        return boards[-1]

    yield plug_in
    for board in boards:
        board.unplug()
