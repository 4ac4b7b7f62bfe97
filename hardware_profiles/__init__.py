"""One TOML file per amplifier."""
