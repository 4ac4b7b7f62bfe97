from rolandic.core.io.export.tidy_csv import tidy_csv


def test_a_label_cannot_become_a_formula_and_a_number_stays_one():
    text = tidy_csv([{"=a": "-2+3", "b": -2.5}, {"b": float("nan"), "c": " +x\n=y"}]).decode()
    assert text.splitlines() == ["'=a,b,c", "'-2+3,-2.5,", ",,' +x =y"]


def test_a_persian_word_keeps_its_non_joiner():
    word = "\u0645\u06cc\u200c\u0631\u0648\u062f"
    assert tidy_csv([{"a": word, "b": "\u200c=1"}]).decode().split()[1] == f"{word},'\u200c=1"
