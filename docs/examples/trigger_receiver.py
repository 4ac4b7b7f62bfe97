"""A receiver for `--output trigger:lsl`. Replace `switch` with the call to your own device."""

import pylsl

WATCHDOG_S = 0.5


def switch(on):
    print("on" if on else "off", flush=True)


info = pylsl.StreamInfo("Rolandic trigger answers", "Answers", 1, 0, "string", "my-receiver")
answers = pylsl.StreamOutlet(info)
found = pylsl.resolve_byprop("name", "Rolandic trigger")[0]
messages = pylsl.StreamInlet(found, processing_flags=pylsl.proc_clocksync)
on, started, until_s, kept_s = False, None, 0.0, 0.0
while True:
    sample, sent_s = messages.pull_sample(0.02)
    now_s = pylsl.local_clock()
    match sample[0].split() if sample and now_s - sent_s < WATCHDOG_S else None:
        case None:
            pass
        case ["HELLO", token]:
            answers.push_sample([f"ROLANDIC-TRIGGER 1 {token}"])
        case ["START", number, ms]:
            started, until_s, kept_s = number, now_s + int(ms) / 1000, now_s
        case ["KEEP", number] if number == started:
            kept_s = now_s
        case _:
            started = None
    if now_s > min(until_s, kept_s + WATCHDOG_S):
        started = None
    if on != (started is not None):
        switch(on := not on)
