"""What a door's tags share, such as a laminate that is slower than its data sheet says.

The link's response can stand in for much of that, so fitting the two by turns hardly moves them.
Here both take one Gauss-Newton step together, with each tag's own unknowns.
"""

from collections.abc import Sequence

import numpy as np

from dsp.arrays import Reals
from dsp.least_squares import gauss_newton_step
from dsp.line.unknowns import Unknown
from dsp.plan import StreamPlan
from dsp.uwb.calibration.link_model import LinkModel
from dsp.uwb.calibration.regression import response_changes
from dsp.uwb.decoding.fit import LINE, TO_UNIT_VARIANCE, Fitter, WordFit
from dsp.uwb.tag.bends import BendErrors

# A batch's spread about the design, over a tag's about its batch. RO4003C is sold with a
# permittivity of 3.38, but with 3.55 for design: those differ by 2.2 % in delay.
_WIDER = np.full(LINE.stop, 1.5)
_WIDER[[Unknown.STRETCH, Unknown.STEP_SERIES_S, Unknown.STEP_SHUNT_S]] = 3
_BEND_SPREADS = np.array([0.05, 0.05])
_MIN_BEND_NATS = 10.0  # tags with no bends gain up to this by chance, and solved boards 11 to 32


def refined_batch(
    batch: Reals, fitted: Sequence[tuple[Fitter, WordFit]], plan: StreamPlan
) -> tuple[Reals, list[WordFit]]:
    """The new batch, and the tags under it. The link must then be fitted to them again."""
    tag_spread = fitted[0][0].prior.spread
    batch_spread = _WIDER * tag_spread[LINE]
    jacobian, residual, sigmas = _linearised(batch, fitted, plan)
    step = gauss_newton_step(jacobian, jacobian @ residual - sigmas)

    batch_move = step[LINE] * batch_spread
    tag_moves = step[-len(fitted) * tag_spread.size :].reshape(len(fitted), -1) * tag_spread
    tag_moves[:, LINE] += batch_move
    return batch + batch_move, [
        fitter.trial(fit.symbols, fit.values + move)
        for (fitter, fit), move in zip(fitted, tag_moves, strict=True)
    ]


def refined_bend_errors(
    link: LinkModel, fitted: Sequence[tuple[Fitter, WordFit]]
) -> BendErrors | None:
    """None unless the tags show them clearly. The batch, link and tags must then be refitted."""
    jacobian, residual, sigmas = _linearised(link.batch, fitted, link.plan)
    by_errors = np.hstack([fitter.bend_slopes(fit) for fitter, fit in fitted])
    widened = np.vstack([TO_UNIT_VARIANCE * by_errors * _BEND_SPREADS[:, None], jacobian])
    so_far = np.array(link.bend_errors or (0.0, 0.0))
    pull = widened @ residual - np.r_[so_far / _BEND_SPREADS, sigmas]
    step, others = gauss_newton_step(widened, pull), pull[so_far.size :]
    gained_nats = (step @ pull - gauss_newton_step(jacobian, others) @ others) / 2
    if link.bend_errors is None and gained_nats < _MIN_BEND_NATS:
        return None
    level, delay = so_far + step[: so_far.size] * _BEND_SPREADS
    return float(level), float(delay)


def _linearised(
    batch: Reals, fitted: Sequence[tuple[Fitter, WordFit]], plan: StreamPlan
) -> tuple[Reals, Reals, Reals]:
    """The Jacobian by batch, link and tags; the residual; and each of those unknowns' z-score."""
    changes = response_changes(plan.frequency_hz)
    slopes = [fitter.slopes(fit) for fitter, fit in fitted]
    by_batch = np.hstack([own[LINE] * _WIDER[:, None] for own in slopes])
    by_link = np.hstack([fitter.whitened(changes * fit.model) for fitter, fit in fitted])
    # Block diagonal, since a tag's own unknowns touch only its own spectrum.
    by_tags = np.vstack([np.kron(np.eye(len(slopes))[k], own) for k, own in enumerate(slopes)])
    jacobian = TO_UNIT_VARIANCE * np.vstack([by_batch, by_link, by_tags])
    residual = TO_UNIT_VARIANCE * np.concatenate([fitter.residual(fit) for fitter, fit in fitted])
    of_batch = batch / (_WIDER * fitted[0][0].prior.spread[LINE])
    of_tags = (fitter.prior.sigmas(fit.values) for fitter, fit in fitted)
    return jacobian, residual, np.concatenate([of_batch, np.zeros(len(by_link)), *of_tags])
