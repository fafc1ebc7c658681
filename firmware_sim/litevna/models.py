"""The simulated units that speak the V2 protocol: their versions, speeds and FIFOs."""

from dataclasses import dataclass


@dataclass(frozen=True)
class LiteVnaModel:
    """A record takes settling_s + averaging x (shared_s + channel_s for each channel)."""

    hardware: int
    firmware: tuple[int, int]
    settling_s: float = 0.0
    shared_s: float = 0.0
    channel_s: float = 0.0
    panel_averaging: int = 1
    max_points: int = 65535
    fifo_records: int = 127
    records_past_a_clear: int = 0

    @property
    def is_lite(self) -> bool:
        return self.firmware[0] == 2


_LITEVNA_64 = LiteVnaModel(2, (2, 2), shared_s=1 / 300)
MODELS = {
    "litevna": _LITEVNA_64,
    "litevna-64": _LITEVNA_64,
    # 360 points a second as it boots, 625 with no averaging, and 1,000 on one channel.
    "litevna-67": LiteVnaModel(
        2, (2, 2), settling_s=0.4e-3, channel_s=0.6e-3, panel_averaging=2, records_past_a_clear=32
    ),
    "v2": LiteVnaModel(2, (1, 3), settling_s=1 / 100, max_points=1024),
    "v2-early": LiteVnaModel(1, (1, 1), settling_s=1 / 100, max_points=1024, fifo_records=63),
    "v2-plus4": LiteVnaModel(4, (1, 3), shared_s=1 / 400),
}
