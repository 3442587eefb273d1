"""The time of a rival at the least effort that gives a good answer. It is infinite if that is over the limit."""

import math
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import count, islice

from suite.measure import best_time, timed


@dataclass
class Stopwatch:
    good: Callable  # judges an answer
    limit: float  # seconds for one solve
    budget: float  # seconds for repeating a solve that is short

    def iterating(self, start):
        """For a solver ``start()`` that yields its iterates: one run, judged off the clock after each 3% more steps."""
        seconds, due = 0.0, 1
        iterates = start()
        for steps in count(1):
            x, spent = timed(partial(next, iterates))
            seconds += spent
            if steps >= due or seconds > self.limit:
                if self.good(x):
                    break
                if seconds > self.limit:
                    return math.inf
                due = 1.03 * steps
        return self._repeated(lambda: deque(islice(start(), steps), maxlen=0), seconds)

    def restarting(self, solve, efforts):
        """For a solver ``solve(effort)`` that must start again for each of the rising ``efforts``."""
        for effort in efforts:
            x, seconds = timed(partial(solve, effort))
            if self.good(x):
                return self._repeated(partial(solve, effort), seconds)
            if seconds > self.limit:
                break
        return math.inf

    def _repeated(self, solve, seconds):
        return min(seconds, best_time(solve, self.budget)) if seconds < 2 * self.budget else seconds
