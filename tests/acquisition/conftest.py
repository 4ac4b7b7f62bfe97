import gc

import pytest

from rolandic.core.acquisition.registry import open_source
from rolandic.core.acquisition.source import SourceSettings
from tests.acquisition.peers import Log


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
