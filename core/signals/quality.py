"""The state of each electrode, judged from its unfiltered signal."""

from enum import StrEnum


class Quality(StrEnum):
    GOOD = "good"
    MAINS = "mains"
    NOISY = "noisy"
    FLAT = "flat"
    RAILED = "railed"
    INVALID = "invalid"

    @property
    def dead(self) -> bool:
        """The channel carries no brain signal at all."""
        return self in (Quality.FLAT, Quality.RAILED, Quality.INVALID)
