"""What the viewer shows of a recording: pages of signal, tracks of events, and an overview."""
