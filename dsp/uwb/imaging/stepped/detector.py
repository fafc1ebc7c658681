"""Finds the moments at which a tag may be at its closest, before any track is known.

The first echo comes from the load's face, or from the tag's own board. The code comes one delay
line later, when the load's echo has faded. The energy at the code's delays rises and falls as a tag
goes by, and each of its peaks is a detection.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from dsp.arrays import Complexes, Integers, Reals
from dsp.free_space import LIGHT_M_S
from dsp.uwb.imaging.delay_axis import delay_axis
from dsp.uwb.imaging.detection import Detection, run_around
from dsp.uwb.imaging.echoes import Echoes
from dsp.uwb.imaging.track import Track

MIN_RANGE_M, MAX_RANGE_M = 0.1, 1.7
_FIRST_ECHO_SHARE = 0.1  # of the strongest echo's power
# A first echo's power in one delay bin: against a tag that reflects all, and against the noise.
_MIN_FACE_POWER, _MIN_OVER_NOISE = 0.002, 10.0
_MIN_PEAK_SHARE = 0.08  # of the strongest detection's energy
_SMOOTHING_S = 0.03  # a fast analyser's sweeps are averaged over this
# A lone tag's energy is under 0.15 of its peak once it is this share of its range past the
# antennas. A second tag whose peak merges with its own is within the further limit.
_PAST_RANGES, _PAST_M, _MAX_MERGED_M, _MIN_MERGED_SHARE = 0.8, 0.05, 1.0, 0.28
_MIN_MERGING_STEP_M = 0.15  # of travel in a sweep: with less, two tags give two peaks


class Detector:
    """Echo power by sweep and by range, where a range is that of an echo with no delay line."""

    def __init__(
        self, echoes: Echoes, lead_s: float, code_s: float, on_axis: Complexes | float = 0.0
    ) -> None:
        """`on_axis` is the link's response, once that is known."""
        self.axis = axis = delay_axis(echoes.sweeps.frequency_hz)
        averaged = max(int(_SMOOTHING_S / echoes.sweeps.sweep_s), 1)
        sweeps = echoes.sweeps.presummed(-(-len(echoes.sweeps) // averaged))
        self.time_s, self._sweep_s = sweeps.middle_s, sweeps.sweep_s
        first = round((2 * MIN_RANGE_M / LIGHT_M_S - lead_s) / axis.bin_s)
        self.profiles = np.roll(axis.profile(sweeps.s21 / echoes.envelope), -first, axis=1)
        self.delay_s = axis.delay_s + first * axis.bin_s + lead_s
        taper = (axis.window / echoes.envelope) ** 2
        self.noise_floor = float(np.mean(echoes.noise_variance * taper)) / axis.bins / averaged

        # The room's late echoes fold onto short ranges, where anything real would be far stronger.
        self._ranges_m = np.maximum(LIGHT_M_S / 2 * self.delay_s, MIN_RANGE_M)
        faintest = _MIN_FACE_POWER * np.mean(np.abs(on_axis) ** 2 * taper) / self._ranges_m**4
        floor = np.maximum(faintest, _MIN_OVER_NOISE * self.noise_floor)
        self._floor = np.where(self._ranges_m < MAX_RANGE_M, floor, np.inf)

        self.occupied = (self.profiles > 2 * self._floor).any(axis=1)
        self.occupied_s = float(self.occupied.sum()) * sweeps.sweep_s
        code_bins = np.arange(round(code_s / axis.bin_s)) + round(lead_s / axis.bin_s)
        places = (self._first_echo(self.profiles)[:, None] + code_bins) % axis.bins
        late = np.take_along_axis(self.profiles, places, axis=1) - self.noise_floor
        self.code_energy = np.where(self.occupied, late.sum(axis=1), 0)

    def _first_echo(self, profiles: Reals) -> Integers:
        """The bin at which each profile, (..., bins), first rises clear."""
        clear = profiles * (profiles > self._floor)
        return np.asarray((clear > _FIRST_ECHO_SHARE * clear.max(-1, keepdims=True)).argmax(-1))

    def _range_m(self, rows: slice | Integers) -> float:
        """The range of the first echo in these sweeps."""
        return float(self._ranges_m[self._first_echo(self.profiles[rows].mean(axis=0))])

    @property
    def load_range_m(self) -> float:
        """The load's range at its closest approach, which is when it echoes most."""
        return self._range_m(np.argsort(self.profiles.sum(axis=1) * self.occupied)[-1:])

    def detections(self) -> Iterator[Detection]:
        """The peaks of the code's energy, the strongest first."""
        energy = np.maximum(self.code_energy, 0)
        unclaimed = energy.copy()
        while unclaimed[peak := int(unclaimed.argmax())] > _MIN_PEAK_SHARE * energy.max():
            first, last = run_around(peak, unclaimed > energy[peak] / 2)
            weights = energy[first : last + 1]
            centre_s = float(weights @ self.time_s[first : last + 1] / weights.sum())
            width_s = float(self.time_s[last] - self.time_s[first]) + self._sweep_s
            margin = (last - first) // 4
            range_m = self._range_m(slice(first + margin, last + 1 - margin))
            # A peak on the flank of a stronger one is only its skirt.
            is_skirt = (
                energy[[max(first - 1, 0), min(last + 1, energy.size - 1)]] > energy[peak]
            ).any()
            if not is_skirt:
                yield Detection(centre_s, width_s, range_m, float(energy[peak]))
            unclaimed[first : last + 1] = 0

    def hides_a_tag(self, detection: Detection, tracks: Sequence[Track]) -> bool:
        """Whether this peak holds more than the tags on these tracks, of which its own is first.

        A slow analyser sweeps only twice between two tags on a quick load, so their peaks merge.
        """
        own = tracks[0]
        if own.speed_m_s * self._sweep_s < _MIN_MERGING_STEP_M:
            return False
        if detection.width_s * own.speed_m_s > _MAX_MERGED_M:
            return False  # it halted, which widens a peak too
        unexplained = np.abs(self.time_s - own.closest_s) * own.speed_m_s < _MAX_MERGED_M
        for track in tracks:
            along_m = np.abs(self.time_s - track.closest_s) * track.speed_m_s
            unexplained &= along_m > _PAST_RANGES * track.range_m + _PAST_M
        return bool((self.code_energy[unexplained] > _MIN_MERGED_SHARE * detection.energy).any())
