"""A simulated subject, who responds to the scene with synthetic EEG or ECoG."""
