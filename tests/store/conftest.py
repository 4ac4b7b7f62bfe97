from pathlib import Path

import pytest

from tests.commands import rolandic_json


@pytest.fixture
def play(sim_model):
    """Plays two trials as a subject, who starts from `sim_model`, and returns the two files."""
    seeds, begun = iter(range(1, 100)), set()

    def play(*options, subject="S1"):
        start = () if subject in begun else ("--model", sim_model)
        begun.add(subject)
        run = ("cursor", "--source", "sim:skill=1", "--trials", 2, "--seed", next(seeds))
        result = rolandic_json(*run, "--headless", "--subject", subject, *start, *options)
        return Path(result["recording"]), Path(result["model"])

    return play
