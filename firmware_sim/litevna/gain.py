"""How a simulated LiteVNA ranges its S21 receiver. The thresholds are assumed."""

_FULL_SCALES = (1.0, 0.4, 0.16, 0.064)  # of S21, from the least gain to the most
_TOO_LOW = 0.15  # of full scale
_MAX_GAIN = len(_FULL_SCALES) - 1


class GainRanging:
    def __init__(self) -> None:
        self._gain = _MAX_GAIN

    def changes(self, index: int, level: float) -> int:
        """How many times this point is measured again. Each sweep starts at the most gain."""
        self._gain = before = _MAX_GAIN if index == 0 else self._gain
        while self._gain and level > _FULL_SCALES[self._gain]:
            self._gain -= 1
        if self._gain == before < _MAX_GAIN and level < _TOO_LOW * _FULL_SCALES[before]:
            self._gain += 1
        return abs(self._gain - before)
