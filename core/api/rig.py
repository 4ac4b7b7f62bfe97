"""What this computer can reach, and whether it keeps up."""

from collections.abc import Sequence
from pathlib import Path

from rolandic.core.analysis.timing import TimingResult, measure_timing
from rolandic.core.api.files import as_path
from rolandic.core.devices.sources.discovery import find_lsl_streams, find_serial_ports
from rolandic.core.devices.sources.source import SourceSettings
from rolandic.core.hardware.profiles import list_profiles
from rolandic.core.record import settings_checked
from rolandic.core.rig import bench as benches
from rolandic.core.rig.impedance import check_impedance
from rolandic.core.rig.readiness import Readiness, check_readiness


def devices(*, wait_s: float = 1.0) -> dict[str, list[str]]:
    """Return the `lsl_streams` (each as a source), `serial_ports` and `profiles` that there are."""
    return {
        "lsl_streams": [stream.spec for stream in find_lsl_streams(wait_s)],
        "serial_ports": [port.device for port in find_serial_ports()],
        "profiles": list(list_profiles()),
    }


def doctor(*, data_dir: str | Path | None = None) -> Readiness:
    """Check what a script needs. Qt and the fonts are left to the command: no window opens here."""
    return check_readiness(as_path(data_dir))


@settings_checked()
def impedance(
    source: str,
    *,
    port: str | None = None,
    channels: Sequence[str] = (),
    subject: str | None = None,
    data_dir: str | Path | None = None,
) -> dict[str, float | None]:
    """Return each electrode's impedance in kΩ, and keep it in the subject's journal."""
    settings, folder = SourceSettings(spec=source, port=port), as_path(data_dir)
    found = check_impedance(settings, subject=subject, data_dir=folder, channels=channels)
    return found.impedance_kohm


@settings_checked()
def bench(n_channels: int = 64, rate_hz: float = 500.0) -> benches.Bench:
    """Time the engine on a stream of this size."""
    return benches.bench(benches.plain_stream(n_channels, rate_hz))


def timing(recording: str | Path, channel: str) -> TimingResult:
    """Return the delay from sample to light in a run of `rolandic timing`, on any channel."""
    return measure_timing(Path(recording), channel)
