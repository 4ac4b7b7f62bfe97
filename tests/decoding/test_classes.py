import pytest

from rolandic.core.decoding.classes import class_of, find_cues, format_classes, parse_classes


@pytest.mark.parametrize(
    "text", ['"mi,2,1"=left,b=right', "'mi,2,1' = left, b=right", r"mi\,2\,1=left,b=right"]
)
def test_a_label_with_commas_is_quoted_or_escaped(text):
    assert parse_classes(text) == {"mi,2,1": "left", "b": "right"}


def test_any_labels_are_written_as_they_are_read():
    labels = {"a,b=c": "left", 'it\'s \\ "x"': "right", "'q'": "a,b"}
    assert parse_classes(format_classes(labels)) == labels


@pytest.mark.parametrize(
    ("old", "label"),
    [
        ("2.000000000000000", "2"),
        ("65281", "1"),
        ("-6815742", "2"),
        ("T1", "T1/2"),
        ("go", "go | 3"),
        ("go,3", "go | 3"),
    ],
)
def test_an_old_spelling_still_matches(old, label):
    assert class_of(label, {old: "left"}) == "left"


@pytest.mark.parametrize(
    ("cue", "label"), [("769", "1"), ("65283", "1"), ("go", "go/end"), ("33025", "1")]
)
def test_another_code_is_no_old_spelling(cue, label):
    assert class_of(label, {cue: "left"}) is None


def test_a_part_names_the_labels_that_have_it():
    assert find_cues(["cue/1", "cue/2"], "1=left,2=right", "x") == {
        "cue/1": "left",
        "cue/2": "right",
    }
    assert find_cues(["cue/left", "cue/right"], None, "x")["cue/right"] == "right"
