"""The reflection of a line of uniform sections, and its derivatives, for fitting.

Frequencies are shares of the sweep's highest, and times are round trips in its periods.
"""

import numpy as np

from dsp.arrays import Complexes, Reals

# A step's unknowns. SIZE is half the logarithm of the impedance ratio. REACTANCE is its parasitic
# echo at the top frequency. KINK is the echo there of a taper's start or end, which goes as 1/f.
SIZE, TIME, REACTANCE, KINK = range(4)


class Cascade:
    def __init__(self, frequency: Reals) -> None:
        self.frequency = frequency
        # What each of the line's unknowns adds to the propagation constant: a stretch of all
        # times, skin loss, dielectric loss, a lossy dielectric's dispersion, and microstrip's.
        root, log = np.sqrt(frequency), np.log(frequency)
        shapes = [
            1j * frequency,
            (1 + 1j) * root,
            frequency,
            1j * frequency * log,
            1j * frequency**3,
        ]
        self._shapes = 2 * np.pi * np.array(shapes)

    def propagation(self, line: Reals) -> Complexes:
        """Nepers and radians for each unit of time."""
        return np.asarray(2j * np.pi * self.frequency + line @ self._shapes)

    def s11(self, line: Reals, steps: Reals, kinds: int) -> tuple[Complexes, Complexes]:
        """Also its derivatives: by the line's unknowns, then by the first `kinds` of each step's.

        Working back from the far end, a lossless step of reflection r turns the reflection Γ
        beyond it into (r + Γ) / (1 + r* Γ). The chain rule then carries each slope to the port.
        """
        propagation, lengths = self.propagation(line), np.diff(steps[:, TIME], prepend=0.0)
        distinct, which = np.unique(lengths.round(9), return_inverse=True)
        delays = np.exp(-np.outer(distinct, propagation))[which]
        quadrature = np.array([self.frequency, 1 / self.frequency])
        own = np.tanh(steps[:, [SIZE]]) + 1j * (steps[:, [REACTANCE, KINK]] @ quadrature)
        seen = np.zeros((len(steps) + 1, self.frequency.size), dtype=np.complex128)
        mirrored = own.conj()
        for k in reversed(range(len(steps))):
            seen[k] = delays[k] * (own[k] + seen[k + 1]) / (1 + mirrored[k] * seen[k + 1])
        beyond = seen[1:]
        at_step = delays / (1 + mirrored * beyond) ** 2
        through = np.vstack([np.ones_like(seen[0]), at_step * (1 - own * mirrored)]).cumprod(axis=0)
        by_log_delay = through * seen
        at_step *= through[:-1]
        slopes = [at_step * (1 + (mirrored - own - beyond) * beyond) * (1 - own.real**2)]
        if kinds > 1:
            by_imaginary = 1j * at_step * (1 + (2 * own.real + beyond) * beyond)
            slopes += [propagation * np.diff(by_log_delay, axis=0)]
            slopes += [by_imaginary * shape for shape in quadrature]
        by_step = np.stack(slopes[:kinds], axis=1).reshape(-1, self.frequency.size)
        return seen[0], np.vstack([-self._shapes * (lengths @ by_log_delay[:-1]), by_step])
