"""Estimated errors against λ. A place is the number of octaves by which λ lies above the first value of a search."""

import math

import numpy as np

from argand._input.arrays import Array

_STEEPEST = 1.0  # the logarithm of an error counts as no more than this above the least, lest it bend a parabola
_FINER = 32  # places at which the curve is read, for each one that is known
_IMAGES_KEPT = 2


class Curve:
    """Errors at evenly spaced places, and the images at the least of them."""

    def __init__(self) -> None:
        self.errors: dict[float, float] = {}
        self._images: dict[float, Array] = {}

    def add(self, place: float, error: float, image: Array) -> float:
        self.errors[place], self._images[place] = error if error < math.inf else math.inf, image
        self._images = {at: self._images[at] for at in sorted(self._images, key=self.errors.__getitem__)[:_IMAGES_KEPT]}
        return self.errors[place]

    def least(self, below: float = math.inf) -> float:
        return min((error for place, error in self.errors.items() if place < below), default=math.inf)

    def image_near(self, place: float) -> Array:
        return self._images[min(self._images, key=lambda at: abs(at - place))]

    def at(self, place: float) -> float:
        return math.exp(self._logarithm(np.array([place])).item())

    def near_least(self, margin: float) -> float:
        """The highest place at which the error exceeds the least by no more than about this share."""
        fine = np.linspace(min(self.errors), max(self.errors), _FINER * (len(self.errors) - 1) + 1)
        values = self._logarithm(fine)
        return float(fine[np.flatnonzero(values <= values.min() + margin)[-1]])

    def continued_by(self, other: "Curve") -> tuple[Array, Array]:
        """Falling places and their errors, which begin with those that ``other`` has further up, scaled to join."""
        top = max(self.errors)
        factor = self.errors[top] / other.at(top)
        joined = {place: factor * error for place, error in other.errors.items() if place > top} | self.errors
        places = sorted(joined, reverse=True)
        return np.array(places, float), np.array([joined[place] for place in places])

    def _logarithm(self, at: Array) -> Array:
        """By a parabola through the least and its neighbours, and by straight lines elsewhere."""
        places = np.array(sorted(self.errors), float)
        logs = np.log(np.clip([self.errors[place] for place in places], np.finfo(float).tiny, np.finfo(float).max / 2))
        logs = logs.clip(None, logs.min() + _STEEPEST)
        lines, best = np.asarray(np.interp(at, places, logs)), int(logs.argmin())
        if not 0 < best < len(places) - 1:
            return lines
        below, centre, above = logs[best - 1 : best + 2]
        t = (at - places[best]) / (places[1] - places[0])
        return np.where(
            np.abs(t) < 1, centre + t * (above - below) / 2 + t * t * (above + below - 2 * centre) / 2, lines
        )
