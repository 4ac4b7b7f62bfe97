"""State machines that know control values and nothing of EEG."""
