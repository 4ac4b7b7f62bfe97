"""Short protocols for the simulator."""

HEAD = """
version = 2
name = "Two days"
sessions = 2

[source]
spec = "sim:skill=0.9"
profile = "openbci-cyton-motor"
"""
STEPS = """
[[steps]]
task = "instructions"
text = "Keep still."

[[steps]]
task = "calibrate"
sessions = [1]
trials = 12
decoder = "csp"

[[steps]]
task = "cursor"
runs = 2
trials = 4
"""
GROUPS = """
[groups.real]

[groups.sham]
feedback = "yoked"
donors = ["pilot.xdf"]

[allocation]
block_sizes = [2]
"""


def write(folder, *parts):
    path = folder / "study.toml"
    path.write_text("".join(parts or (HEAD, STEPS)), "utf-8")
    return path


TRIAL = """
name = "Trial"
sessions = 2

[source]
spec = "sim"

[[steps]]
task = "questionnaire"
title = "Afterwards"
questions = [{ name = "fatigue", text = "Tired?" }, { name = "how", text = "How?", kind = "text" }]

[groups.real]
[groups.control]

[allocation]
block_sizes = [2]
strata = ["affected_side"]

[assessments]
questions = [
  { name = "arm", text = "Arm score", low = 0, high = 66 },
  { name = "grip", text = "Grip strength in kg", low = 0, high = 80 },
]

[outcome]
measure = "arm"
figure = "change"
visit = "end"

[[secondary_outcomes]]
measure = "arm"
figure = "change"
visit = "follow-up"

[[secondary_outcomes]]
step = "Afterwards"
measure = "fatigue"
"""
"""A trial that needs no EEG."""
