"""Setting up a calibration."""


def test_calibration_offers_seven_classes(operator, plans):
    operator.begin_with()
    operator.click("Calibrate")
    operator.pick(operator.calibrate.form.class_set, "Seven")
    operator.click("Start the cues")
    assert (len(plans[-1].task.classes), plans[-1].task.trials) == (7, 140)
