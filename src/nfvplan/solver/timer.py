"""What a search may spend: seconds or, for a result that can be repeated, iterations."""

import time
from collections.abc import Callable


class Timer:
    """Counts in seconds. With an iteration limit, each iteration counts as a fixed time instead."""

    SECONDS_PER_ITERATION = 1e-4

    def __init__(self, remaining: Callable[[], float], iterations: int | None, spared: float = 0.0) -> None:
        """It ends `spared` seconds before the time limit."""
        self._remaining, self._spared = remaining, spared
        self._limit = None if iterations is None else iterations * self.SECONDS_PER_ITERATION
        self._counted = 0.0

    def count(self, iterations: float) -> None:
        self._counted += iterations * self.SECONDS_PER_ITERATION

    def now(self) -> float:
        return time.monotonic() if self._limit is None else self._counted

    def left(self) -> float:
        remaining = self._remaining() - self._spared
        return remaining if self._limit is None or remaining <= 0 else self._limit - self._counted

    @property
    def interrupted(self) -> bool:
        """Whether the time limit, and not just this share of it or the iteration limit, has passed."""
        return self._remaining() <= 0
