"""What the visits that bid for one pool pay for a given room: in fractions, or as whole flows."""

from nfvplan.core.labels import NONE
from nfvplan.jit.kernels import compiled
from nfvplan.solver.bounds.state import Pricing

MOST_WHOLE = 100  # bids. With more, each is so small that fractions hardly help.
MOST_NODES = 400  # of a search for the best whole load. Beyond them, the best in fractions stands in for it.


@compiled
def sort_bids(pricing: Pricing, count: int) -> None:
    """The candidates by falling profit. It is Shell's sort, as compiled code cannot allocate."""
    profits, candidates, gap = pricing.profits, pricing.candidates, count
    while gap > 1:
        gap = max(1, gap * 5 // 11)
        for end in range(gap, count):
            profit, visit, place = profits[end], candidates[end], end
            while place >= gap and profits[place - gap] < profit:
                profits[place], candidates[place] = profits[place - gap], candidates[place - gap]
                place -= gap
            profits[place], candidates[place] = profit, visit


@compiled
def add_up(pricing: Pricing, count: int, tier: int) -> int:
    """Fills `loads` and `earnings` with the candidates of this tier and above, and returns their number."""
    admitted = 0
    for place in range(count):
        visit = pricing.candidates[place]
        if pricing.tier[visit] >= tier:
            pricing.loads[admitted + 1] = pricing.loads[admitted] + pricing.weight[visit]
            pricing.earnings[admitted + 1] = pricing.earnings[admitted] + pricing.profits[place] * pricing.weight[visit]
            admitted += 1
    return admitted


@compiled
def earned(pricing: Pricing, admitted: int, load: float) -> float:
    low, high, loads = 0, admitted, pricing.loads
    if load >= loads[admitted]:
        return float(pricing.earnings[admitted])
    while high - low > 1:
        middle = (low + high) >> 1
        low, high = (middle, high) if loads[middle] <= load else (low, middle)
    part = (load - loads[low]) / (loads[high] - loads[low])
    return float(pricing.earnings[low] + part * (pricing.earnings[high] - pricing.earnings[low]))


@compiled
def earned_whole(pricing: Pricing, admitted: int, room: float) -> float:
    """By the depth-first search of Horowitz and Sahni. Leaves the best load in `chosen`."""
    loads, earnings, stack = pricing.loads, pricing.earnings, pricing.stack
    depth, bid, left, value, best = 0, 0, room + 1e-12 * loads[admitted], 0.0, 0.0
    pricing.chosen_count = 0
    for _ in range(MOST_NODES + admitted):
        if bid < admitted and value + earned(pricing, admitted, loads[bid] + left) - earnings[bid] > best:
            while bid < admitted and loads[bid + 1] - loads[bid] <= left:
                left, value = left - (loads[bid + 1] - loads[bid]), value + (earnings[bid + 1] - earnings[bid])
                stack[depth], depth, bid = bid, depth + 1, bid + 1
            if value > best:
                best, pricing.chosen_count = value, depth
                for place in range(depth):
                    pricing.chosen[place] = stack[place]
            bid += 1
        elif depth == 0:
            return best
        else:
            depth -= 1
            bid = stack[depth] + 1
            left, value = left + (loads[bid] - loads[bid - 1]), value - (earnings[bid] - earnings[bid - 1])
    pricing.chosen_count = NONE
    return earned(pricing, admitted, room)


@compiled
def grant(pricing: Pricing, pool: int, count: int, tier: int, load: float) -> None:
    pricing.pool_result[2, pool], admitted, taken = 0.0, 0, 0
    for place in range(count):
        visit = pricing.candidates[place]
        if pricing.tier[visit] < tier:
            continue
        if pricing.chosen_count == NONE:
            pricing.granted[visit] = max(0.0, min(1.0, load / pricing.weight[visit]))
            load -= pricing.weight[visit]
        elif taken < pricing.chosen_count and pricing.chosen[taken] == admitted:
            pricing.granted[visit], taken = 1.0, taken + 1
        pricing.pool_result[2, pool] += pricing.granted[visit] * pricing.traffic[visit]
        admitted += 1
