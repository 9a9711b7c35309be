"""The ladder of leads. Each rung keeps the errors of forecasts made up to so many steps before."""

from functools import cache

import numpy as np

from .source import constants

C = constants("ladder.rs")
LONGEST_LEADS = np.array(C.LONGEST_LEADS)
USUAL_LEADS = (1 + LONGEST_LEADS) / 2
# The foothold of each rung itself.
ON_RUNG = np.eye(len(USUAL_LEADS))


@cache
def foothold(rungs, lead):
    """Each rung's share in a lead: straight in the log, between the two around it."""
    leads = np.log(USUAL_LEADS[:rungs])
    return np.array([np.interp(np.log(lead), leads, own[:rungs]) for own in ON_RUNG])


def turn(rungs, count):
    """The upper rungs that forecast the target after `count` others."""
    if count < C.TARGETS_TO_TAKE_TURNS:
        return range(1, rungs)
    golden_phase = count * 0x9E3779B9 % 2**32 / 2**32
    rest = min(count // C.TARGETS_TO_REST, C.LONGEST_REST)
    rung = 1 + int(golden_phase * (rungs - 1) * (1 + rest))
    return [rung] if rung < rungs else []
