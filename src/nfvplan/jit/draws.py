"""Random draws in compiled code. Each kernel seeds the generator of its own thread."""

import math
import random

from nfvplan.jit.kernels import compiled


@compiled
def below(count: int) -> int:
    return int(random.random() * count)


@compiled
def chance(probability: float) -> bool:
    return random.random() < probability


@compiled
def early(count: int) -> int:
    """A position below `count`, more often a low one."""
    return int(random.random() ** 2 * count)


@compiled
def tolerated_rise(temperature: float) -> float:
    """How much worse a move may be and still be accepted."""
    return -temperature * math.log(1.0 - random.random())
