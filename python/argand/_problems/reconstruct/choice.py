"""Chooses λ. Held-out samples find its range, and generalized cross-validation then works down through it.

Held-out samples alone leave the noise in wherever there are few gaps. Generalized cross-validation alone is flat and
noisy at small λ. A place here is a number of octaves from the first λ.
"""

import math
import warnings
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from argand._call.options import Controls
from argand._call.warnings import depth_of_caller
from argand._input.arrays import Array, is_single
from argand._problems.reconstruct.curve import Curve
from argand._problems.reconstruct.problem import Problem
from argand._problems.reconstruct.risk import Generalized, HeldOut, Sampling, squared_norm
from argand._problems.reconstruct.start import centred, first_lam

_LOWEST, _HIGHEST = -22, 18  # places
_NO_NOISE = {True: 3e-5, False: 2e-6}  # a relative error of prediction that is the solves' own, by whether in single

# The search with held-out samples.
_STRIDE = 2  # between its places
_STEEP = 1.5  # a factor by which the error falls only while λ is far too large
_GAIN = 1.01  # the least factor that counts as a fall
_RISE = 1.05  # and as a rise
_INDIFFERENT_ALONE = 0.005  # where this search is all, the largest λ within this share of the least error wins
_MOST_IDLE = 6  # strides with neither

# The search with generalized cross-validation. Margins are shares of the least error.
_SHOULDER = 0.15  # it starts where the held-out error is within this margin,
_SPREADS = 3  # or within so many of its standard deviations,
_WIDEST = 4  # but no further than this above the least
_NEARLY_AS_GOOD = 0.02  # it goes at least to where that error is within this margin
_MOST_STEPS, _MOST_STEPS_UP = 16, 3
_SMALL_GAIN, _SMALL_RISE = 0.002, 0.01  # the margins of a fall and of a rise, on this smoother curve
_HELD_OUT_POWER = 0.3  # below its least, a rise of the held-out error counts to this power,
_ENOUGH_HELD_OUT = 300  # or less if it comes from fewer samples than this
_INDIFFERENT = 3e-4  # the largest λ within this margin wins

MOST_VALUES = (_HIGHEST - _LOWEST) // _STRIDE + 1 + _MOST_STEPS + _MOST_STEPS_UP

_CAVEATS = {
    "low": "lies at the lower edge of what was searched, so the data seem to have no noise: pass sigma=0, or a lam",
    "high": "lies at the upper edge of what was searched, so the prior finds no signal in the noise: try another prior",
    "time": "comes from a search that max_time cut short: raise max_time, or pass lam",
}


class Choice(NamedTuple):
    lam: float
    start: Array | None = None
    lams: Array = np.ones(1)
    errors: Array = np.zeros(1)
    caveat: str = ""  # a key of _CAVEATS, if there is any


def warn_of_caveats(caveats: list[str]) -> None:
    """Once, for the choices of all the problems."""
    whose = {kind: f" for {caveats.count(kind)} of {len(caveats)} problems" * (len(caveats) > 1) for kind in _CAVEATS}
    if sentences := [
        f"The λ that was chosen{whose[kind]} {text}." for kind, text in _CAVEATS.items() if kind in caveats
    ]:
        warnings.warn(" ".join(sentences), stacklevel=depth_of_caller())


def choose_lam(given: Problem, seed: int, controls: Callable[[], Controls]) -> Choice:
    """For one problem. ``controls`` gives those of the call, with the time that is left for choosing."""

    def in_time() -> bool:
        return controls().max_time > 0

    rng, threads = np.random.default_rng(seed), controls().threads
    if not given.b.any():
        return Choice(1.0)
    problem, mean = centred(given, threads) if in_time() else (given, 0)
    first = first_lam(problem, threads) if in_time() else math.nan
    if problem.constraint == "nonnegative":  # the mean takes part in it, so only the first λ does without
        problem, mean = given, 0
    if not 0 < first < math.inf:  # the data leave nothing to choose, or there is no time
        return Choice(1.0, caveat="time" if math.isnan(first) else "")
    sampling = Sampling(problem, controls())
    if not in_time():
        return Choice(first, lams=np.array([first]), caveat="time")

    held_out = HeldOut(problem, sampling, rng, controls)
    trust = _HELD_OUT_POWER * min(held_out.count / _ENOUGH_HELD_OUT, 1)
    curve = rough = _bracket(held_out, first, in_time)
    spread = math.sqrt(2 / held_out.count)  # of the held-out error, by chance
    enough = held_out.redundant and held_out.count >= _ENOUGH_HELD_OUT
    margin = _INDIFFERENT_ALONE
    del held_out  # and its dual point
    if in_time() and rough.least() > 0 and not enough:
        guess = rough.near_least(0)
        top = min(rough.near_least(max(_SHOULDER, _SPREADS * spread)), guess + _WIDEST)
        generalized = Generalized(problem, rough.image_near(top), sampling, given.b, rng, controls)

        def score(place: float) -> tuple[float, Array]:
            error, x = generalized(first * 2.0**place)
            return error * (rough.at(min(place, guess)) / rough.at(guess)) ** trust, x

        fine = _descend(score, top, rough.near_least(max(_NEARLY_AS_GOOD, spread)), in_time)
        if math.isfinite(fine.least()):
            curve, margin = fine, _INDIFFERENT
    place = curve.near_least(margin)
    places, errors = curve.continued_by(rough)
    rounding = _NO_NOISE[is_single(problem.dtype)] ** 2 * squared_norm(problem.d) / len(problem.d)
    edge = "low" if place <= places[-1] or rough.least() <= rounding else "high" if place >= places[0] else ""
    caveat = edge if in_time() else "time"
    return Choice(first * 2.0**place, curve.image_near(place) + mean, first * 2.0**places, errors, caveat)


def _bracket(held_out: HeldOut, first: float, in_time: Callable[[], bool]) -> Curve:
    """Goes down, past the plateau on which the image is blank, until the held-out error stops falling.

    A solve follows a falling λ far better than a rising one. While the error falls steeply, a quick one will show it.
    """
    curve = Curve()
    steep, idle = True, 0
    for place in range(0, _LOWEST - 1, -_STRIDE):
        least = curve.least()
        error = curve.add(place, *held_out(first * 2.0**place, steep))
        if steep and _STEEP * error >= least and in_time():
            error = curve.add(place, *held_out(first * 2.0**place, False))
        steep, idle = _STEEP * error < least, 0 if _GAIN * error < least else idle + 1
        past_plateau = held_out.overfits or (held_out.redundant and curve.errors[0] > _RISE * least)
        bracketed = error > _RISE * least or (idle > 0 and past_plateau)
        if bracketed or idle >= _MOST_IDLE or not in_time():
            break
    top = 0
    while (
        top < _HIGHEST and curve.errors[top] < (_RISE if top == 0 else 1 / _GAIN) * curve.least(below=top) and in_time()
    ):
        top += _STRIDE
        curve.add(top, *held_out(first * 2.0**top, False))
    return curve


def _descend(
    score: Callable[[float], tuple[float, Array]], top: float, guess: float, in_time: Callable[[], bool]
) -> Curve:
    """Goes down to the first least score below the guess; and then up, if the first score was the least."""
    curve = Curve()
    for step in range(_MOST_STEPS):
        least = curve.least()
        error = curve.add(top - step, *score(top - step))
        bracketed = (1 + _SMALL_GAIN) * error >= least and max(error, curve.errors[top]) > (1 + _SMALL_RISE) * least
        if not in_time() or top - step <= _LOWEST or (step >= 2 and bracketed and top - step < guess):
            break
    for step in range(1, _MOST_STEPS_UP + 1):
        if curve.near_least(_INDIFFERENT) < max(curve.errors) or not in_time():
            break
        curve.add(top + step, *score(top + step))
    return curve
