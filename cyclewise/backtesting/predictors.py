"""Predictions from the past alone. Each takes past values, their slots of the day, and the slots ahead."""

import warnings
from collections.abc import Callable

import numpy as np

from cyclewise.timeseries.arrays import Floats, Indices

Predictor = Callable[[Floats, Indices, Indices], Floats]

_AR_ORDER, _MA_ORDER = 2, 1
_LEAST_DAYS = 3


def daily_pattern(past: Floats, past_slots: Indices, slots_a_day: int) -> Floats:
    """The mean by time of day. A time of day that has not been seen takes the latest value."""
    counts = np.bincount(past_slots, minlength=slots_a_day)
    sums = np.bincount(past_slots, past, minlength=slots_a_day)
    return np.where(counts > 0, sums / np.maximum(counts, 1), past[-1])


class Arma:
    """The daily pattern, plus an ARMA(2, 1) forecast of the departure from it.

    Departures are scaled by their time of day's spread, so a dull morning predicts a dull noon and no PV
    is predicted at night. The coefficients are fitted again once a day.
    """

    def __init__(self, slots_a_day: int) -> None:
        self._slots_a_day = slots_a_day
        self._polynomials: tuple[Floats, Floats] | None = None
        self._last_slot = slots_a_day

    def __call__(self, past: Floats, past_slots: Indices, slots: Indices) -> Floats:
        from scipy.signal import lfilter

        pattern = daily_pattern(past, past_slots, self._slots_a_day)
        departures = past - pattern[past_slots]
        spread = np.sqrt(daily_pattern(departures**2, past_slots, self._slots_a_day))
        varies = spread > 1e-3 * spread.max() + 1e-9 * np.abs(pattern).max()
        scores = departures[varies[past_slots]] / spread[past_slots[varies[past_slots]]]
        if len(past) < _LEAST_DAYS * self._slots_a_day or len(scores) < 20:
            return pattern[slots]
        if self._polynomials is None or past_slots[-1] < self._last_slot:
            self._polynomials = _fit(scores)
        self._last_slot = int(past_slots[-1])
        ar, ma = self._polynomials
        shocks = np.concatenate((lfilter(ar, ma, scores), np.zeros(np.count_nonzero(varies[slots]))))
        ahead = np.zeros(len(slots))
        ahead[varies[slots]] = lfilter(ma, ar, shocks)[len(scores) :]
        return (pattern[slots] + spread[slots] * ahead).clip(past.min(), past.max())


def _fit(scores: Floats) -> tuple[Floats, Floats]:
    """The AR and MA lag polynomials. Where the fit is unstable, those of an AR(1)."""
    from statsmodels.tsa.arima.estimators.hannan_rissanen import hannan_rissanen

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            fit, _ = hannan_rissanen(scores, _AR_ORDER, _MA_ORDER, demean=False, unbiased=False)
            if fit.is_stationary and fit.is_invertible:
                return np.append(1, -fit.ar_params), np.append(1, fit.ma_params)
        except (ValueError, np.linalg.LinAlgError):
            pass
    return np.array([1, -(scores[1:] @ scores[:-1]) / (scores @ scores)]), np.ones(1)
