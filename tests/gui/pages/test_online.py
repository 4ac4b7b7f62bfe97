"""Setting up runs with feedback."""


def test_outputs_are_off_until_asked_for(operator, plans):
    operator.begin_with()
    operator.click("Online")
    operator.click("Free running")
    outputs = operator.online.form.outputs
    assert outputs.specs(serial=True) == ()
    outputs.lsl.click()
    outputs.udp.setText("127.0.0.1:20320")
    outputs.serial.setText("COM4")
    operator.click("Start")
    assert plans[-1].outputs == ("lsl", "udp:127.0.0.1:20320", "serial:COM4")
    assert (plans[-1].task.kind, plans[-1].model) == ("free", "prior")
