"""Edits of a TOML text change what they name, and nothing else."""

import random
import tomllib

import pytest

from rolandic.core.errors import InputError
from rolandic.core.toml_edits import arrange, put, rename, written

TEXT = '''# About the file.
name = 'Single quotes'   # aligned

# About the first.
[[steps]]
Task = "rest"
Duration-S = 60          # a minute
# runs = 2

# About the second.
[[steps]]
task = "questionnaire"
text = """
[[steps]]
# no comment"""
questions = [
    # About a.
    { name = "a" },  # after a
    { name = "b" }   # after b
]
[steps.timing]
cue_s = 1.0

[groups.real]  # the first

# About the third.
[[steps]]
task = "cursor"
timing.cue_s = 2

[groups.sham]
donors = ["x.xdf"]
[groups.sham.calibrate]
trials = 3
'''
COMMENTS = [line[line.index("#") :] for line in TEXT.splitlines() if "#" in line]


def test_a_value_changes_in_its_place_however_its_key_is_spelt():
    assert put(TEXT, ("steps", 0, "duration_s"), 30.0) == TEXT.replace("= 60", "= 30")


def test_a_new_key_stays_clear_of_the_next_tables_comment():
    assert "runs = 3\n\n# About the second.\n[[steps]]" in put(TEXT, ("steps", 0, "runs"), 3)


def test_a_table_moves_with_its_comments_and_the_tables_within_it():
    moved = arrange(TEXT, ("steps",), [1, 2, 0])
    assert sorted(moved.splitlines()) == sorted(TEXT.splitlines())
    assert '# About the first.\n[[steps]]\nTask = "rest"\nDuration-S = 60' in moved
    assert moved.index("second") < moved.index("third") < moved.index("the first.")
    assert "# a minute\n# runs = 2\n" in moved


def test_an_item_of_an_inline_list_moves_with_its_comments():
    moved = arrange(TEXT, ("steps", 1, "questions"), [1, {"name": "c"}, 0])
    assert (
        '"b" },   # after b\n    { name = "c" },\n    # About a.\n    { name = "a" },  #' in moved
    )


def test_a_renamed_table_keeps_its_place_and_what_is_within_it():
    renamed = rename(TEXT, ("groups", "sham"), "no feedback")
    assert renamed == TEXT.replace("groups.sham", 'groups."no feedback"')


def test_a_file_of_inline_tables_can_be_edited():
    text = 'steps = [{ task = "a" }, { task = "b" }]  # all\ngroups = { x = {}, y = { n = 1 } }\n'
    text = put(arrange(text, ("steps",), [1, 0, 0]), ("steps", 2, "runs"), 2)
    text = arrange(rename(put(text, ("groups", "z"), {}), ("groups", "x"), "w"), ("groups",), "zyw")
    assert [*tomllib.loads(text)["groups"].items()] == [("z", {}), ("y", {"n": 1}), ("w", {})]
    assert [[*step.values()] for step in tomllib.loads(text)["steps"]] == [["b"], ["a"], ["a", 2]]
    assert "# all" in text


def test_an_edit_that_would_lose_a_comment_is_refused():
    with pytest.raises(InputError, match="steps"):
        arrange('steps = [{ task = "a" }, # one\n { task = "b" }]\n', ("steps",), [1, 0])


@pytest.mark.parametrize(
    "value", ['"\\', "a\nb\n", "\nx", '"""\n"', "\t\x7f µ\u2028", "a\r\nb", "#"]
)
def test_any_text_reads_back(value):
    data = {"a": value, "steps": [{"text": value, "questions": [{"text": value}]}], value: {"b": 1}}
    assert tomllib.loads(written(data)) == data


@pytest.mark.parametrize("seed", range(10))
def test_no_run_of_edits_loses_a_comment_or_another_value(seed):
    chance, text, data = random.Random(seed), TEXT, tomllib.loads(TEXT)
    for _ in range(12):
        index = chance.randrange(len(data["steps"]))
        table = chance.choice([("steps", index), ("steps", index, "timing"), ("screen", "words")])
        if chance.random() < 0.3:
            order = chance.sample(range(len(data["steps"])), len(data["steps"]))
            text, data["steps"] = (
                arrange(text, ("steps",), order),
                [data["steps"][n] for n in order],
            )
        elif table[-1] != "timing" or "timing" in data["steps"][index]:
            key, value = chance.choice(["cue_s", "other"]), chance.choice([1, "a\nb", [1, 2], True])
            text, inner = put(text, (*table, key), value), data
            for part in table:
                inner = inner[part] if isinstance(part, int) else inner.setdefault(part, {})
            inner[key] = value
    assert tomllib.loads(text) == data
    assert all(comment in text for comment in COMMENTS)
