"""A row, and what the engine works out for it: the features' averages, and its occasion."""

from typing import NamedTuple

import numpy as np

from .source import constants

LEEWAY = constants("../../engine/terms/averages.rs").LEEWAY
DAYS_AROUND = constants("../../engine/terms/holidays.rs").DAYS_AROUND


class Row(NamedTuple):
    # In steps, on the clock that the seasons follow.
    position: int
    # Since 1970, or None where times are numbers.
    day: float | None
    occasion: tuple | None
    # For each feature: its value and its two averages.
    features: np.ndarray
    # Whether there has been a break since the last row that was learned.
    broken: bool


def averages(features, memories):
    """For each row and feature: the value and its two averages, which pass over a sudden leap."""
    result = np.repeat(features[:, :, None], 3, axis=2)
    if memories is None:
        return result
    rates = 1 - np.exp(-1 / np.array(memories))
    for j, column in enumerate(features.T):
        means, reach, passed_over = np.full(2, np.nan), 0, None
        for row, value in enumerate(column):
            distance = abs(value - means[0])
            if np.isnan(means[0]):
                means = np.full(2, value)
            elif distance > reach > 0:
                reach, passed_over = reach * (1 if value == passed_over else LEEWAY), value
            elif not np.isnan(value):
                reach, means = max(reach, LEEWAY * distance), means + rates * (value - means)
            result[row, j, 1:] = means
    return result


def occasion(names_by_day, day, days_in_step):
    """The name of the nearest holiday and the steps to it. Of two as near, the one to come."""
    reach = max(DAYS_AROUND // days_in_step, 1)
    for ahead in sorted(range(reach, -reach - 1, -1), key=abs):
        start = int(day) + ahead * days_in_step
        for own in range(start, start + days_in_step):
            if own in names_by_day:
                return names_by_day[own], ahead
    return None
