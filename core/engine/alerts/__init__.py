"""The detectors of problems that the operator is alerted to while a run goes on."""
