"""Settings, protocols, the preflight check, the run, the session and replay."""
