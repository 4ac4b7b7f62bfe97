"""A program with its own loop, which answers each frame over LSL, as the outlet would."""

import sys

import pylsl

from rolandic.core import api

if __name__ == "__main__":
    stream, model = sys.argv[1:]
    outlet = pylsl.StreamOutlet(pylsl.StreamInfo("Loop", "Control", 1, 20, "float32", "loop"))
    with api.Session(f"lsl:name={stream}") as session:
        run = session.start("cursor", model=model)
        try:
            for frame in run:
                if frame.control is not None:
                    outlet.push_sample(frame.control)
        finally:
            run.stop()
            print(run.summary.model_dump_json())
