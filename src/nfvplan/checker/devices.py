"""Whether the VMs on a host can each take their amount of a resource from one of its devices."""

from collections.abc import Sequence

from nfvplan.model.plan import TOLERANCE

MOST_STATES = 200_000  # of the search for a packing


def can_pack(amounts: Sequence[float], devices: Sequence[float]) -> bool:
    """A depth-first search, with the largest amount first and into the fullest device. False if it finds no packing."""
    left = sorted(amounts, reverse=True)
    start = (0, tuple(sorted(device * (1 + TOLERANCE) for device in devices)))
    stack, seen = [start], {start}
    while stack and len(seen) < MOST_STATES:
        placed, free = stack.pop()
        if placed == len(left):
            return True
        if sum(room for room in free if room >= left[-1]) < sum(left[placed:]):
            continue
        for index in reversed(range(len(free))):
            rest = round(free[index] - left[placed], 12)
            if (
                rest >= 0
                and (state := (placed + 1, tuple(sorted((*free[:index], rest, *free[index + 1 :]))))) not in seen
            ):
                seen.add(state)
                stack.append(state)
    return False
