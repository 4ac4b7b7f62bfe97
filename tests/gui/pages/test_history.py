"""What History and the list of subjects show of a run."""

from datetime import date

from PyQt5.QtCore import Qt


def test_a_note_typed_in_a_run_is_in_history_and_the_visit_in_the_list(operator, sim_model):
    operator.begin_with(speed="Speed 5×")
    operator.go_online(sim_model, trials=100)
    operator.click("Start")
    view, history, subjects = operator.online.view, operator.history, operator.subject.subjects
    operator.until(lambda: view.score.trials)
    operator.qtbot.keyClicks(view.controls.note, "<b>coughed `gain=`")
    operator.qtbot.keyClick(view.controls.note, Qt.Key_Return)
    operator.click("Stop")
    ((time_s, text),) = operator.run_ended().run_notes
    assert time_s > 3 and text == "<b>coughed `gain=`"
    operator.click("History")
    operator.until(lambda: history.runs.values)
    assert text in history.runs.topLevelItem(0).text(8) and text in history.run_details.text()
    assert not history.note.text()
    operator.click("Subject and source")
    operator.until(lambda: subjects.topLevelItem(0).text(1) == str(date.today()))
    assert subjects.chosen == "S01"
