"""What a user should know about the inputs before trusting a forecast."""

import numpy as np

from cyclewise.forecasting.history import (
    HISTORY_DAYS,
    QUARTERS_A_DAY,
    WEATHER_SERIES,
    History,
    quarter_from,
    quarter_of,
)
from cyclewise.forecasting.projection import weather_used
from cyclewise.schemas.forecast import ROLES


def doubts(history: History, at: float, end: float) -> list[str]:
    """Sentences on readings that stopped a day or more before `at`, and on weather that is of no use."""
    now, found = quarter_of(at), []
    for name in history.measured:
        readings = history.series[name].known(at)
        last_day = readings.between(now - QUARTERS_A_DAY, now)
        if np.isnan(last_day).all() and np.isfinite(readings.values).any():
            found.append(f"The {ROLES[name].words} has no reading in the 24 hours before.")
    for name in filter(history.series.__contains__, WEATHER_SERIES):
        weather, words = history.series[name], name.replace("_", " ")
        missing = np.isnan(weather.between(now, max(quarter_from(end), now + 1)))
        if name not in weather_used(history):
            found.append(f"The {words} is not used: no series that is given depends on it.")
        elif missing.any():
            found.append(
                f"The {words} is missing for {missing.mean():.0%} of the time; recent days stand in."
            )
        elif np.isnan(weather.between(now - HISTORY_DAYS * QUARTERS_A_DAY, now)).all():
            found.append(f"The {words} has no earlier rows to learn its effect from.")
    return found
