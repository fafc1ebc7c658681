"""Every pin that a door drives, for use while its daemon is not running."""

from drivers.gpio import OutputPin
from edge.config.loading import Config


def switch_off_outputs(config: Config) -> None:
    """An output starts off, so claiming it is enough."""
    for number in config.instrument.settings.pins.values():
        OutputPin(number)
    for number in config.lights.pins.values():
        OutputPin(number, active_high=config.lights.on_level == "high")
