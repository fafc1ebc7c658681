"""What else a capture might be: other tags, and things that are no tag but come close."""

from collections.abc import Sequence
from itertools import chain

import numpy as np

from dsp.arrays import Reals
from dsp.groove.code import CHECK_GAPS, DEPTHS, START_GAP, Grooves
from dsp.groove.model import NO_GROOVE, Tags


def with_rivals(shortlist: Tags, gap_choices: Sequence[int]) -> Tags:
    """The shortlist, its first still first, and whatever differs from that in one thing."""
    depths, positions = shortlist[0].tolist()
    count = len(depths)
    tags = [(*d, *x) for d, x in shortlist.tolist()]
    for i in range(count):
        for depth in (depths[i] - 0.5, depths[i] + 0.5, NO_GROOVE):
            tags.append((*depths[:i], depth, *depths[i + 1 :], *positions))
    for i in range(1, count):
        for gap in gap_choices:
            head = (*depths, *positions[:i], positions[i - 1] + gap)
            rest, move = positions[i + 1 :], head[-1] - positions[i]
            tags.append((*head, *[x + move for x in rest]) if rest else head)
            if rest and rest[0] - head[-1] in gap_choices:
                tags.append((*head, *rest))
    return np.fromiter(chain.from_iterable(dict.fromkeys(tags)), float).reshape(-1, 2, count)


def with_longer_tags(tags: Tags) -> Tags:
    """Add the first tag as the start of a longer one, whose next groove has no probe."""
    positions = tags[0, 1]
    end, onward = (positions[-1], 1) if positions[1] == START_GAP else (0, -1)
    spare = [(NO_GROOVE, -1)] * len(tags)
    further = [(depth, end + onward * gap) for depth in DEPTHS for gap in CHECK_GAPS]
    known = np.concatenate([tags, np.repeat(tags[:1], len(further), axis=0)])
    return np.concatenate([known, np.array(spare + further)[..., None]], axis=2)


def as_grooves(tag: Reals, count: int) -> Grooves | None:
    """None for a rival that is no tag of `count` grooves."""
    depths, positions = tag.tolist()
    if any(depth % 1 for depth in depths[:count]) or max(depths[count:], default=0) > NO_GROOVE:
        return None
    return Grooves(tuple(map(int, depths[:count])), tuple(map(int, positions[:count])))
