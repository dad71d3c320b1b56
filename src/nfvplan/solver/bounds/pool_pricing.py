"""A pool's subproblem: the instances and visits that earn most, as a continuous knapsack for each size."""

from nfvplan.jit.kernels import compiled
from nfvplan.solver.bounds.bids import MOST_WHOLE, add_up, earned_whole, grant, sort_bids
from nfvplan.solver.bounds.queue_pricing import price_queue
from nfvplan.solver.bounds.state import Pricing


@compiled
def price_pool(pricing: Pricing, pool: int) -> None:
    """The most that an open pool can earn, over whole numbers of instances."""
    price, room = pricing.instance_price[pool], pricing.room[pool]
    count, worthwhile = 0, 0.0
    for member in range(pricing.first_member[pool], pricing.first_member[pool + 1]):
        visit = pricing.members[member]
        profit = (pricing.price[visit] - pricing.traffic_price[pool] * pricing.traffic[visit]) / pricing.weight[visit]
        if profit > 0.0:
            pricing.candidates[count], pricing.profits[count] = visit, profit
            count += 1
            worthwhile += pricing.weight[visit] * (profit * room > price)
    if pricing.waits[pool]:
        price_queue(pricing, pool, count)
        return
    # Earnings are concave in the working instances, so the best whole number is next to the best fraction.
    spare, least = pricing.spare[pool], pricing.pools.least[pool]
    fewest, most = max(1, least - spare), pricing.most[pool] - spare
    working = most if price < 0.0 else min(most, max(fewest, int(min(worthwhile, pricing.most_room[pool]) / room)))
    if working < most and working * room < worthwhile:
        more = _fill(pricing, pool, count, working + 1, False) - price
        working += more > _fill(pricing, pool, count, working, False)
    instances = working + spare
    if most == 1 and not spare and pricing.whole[pool] and count <= MOST_WHOLE and worthwhile > pricing.most_room[pool]:
        _price_whole(pricing, pool, count)
        return
    if spare:  # a pool without load needs none
        idle = max(1, pricing.most[pool] if price < 0.0 else least)
        if working < 1 or price * idle < price * instances - _fill(pricing, pool, count, working, False):
            instances, working = idle, 0
    pricing.pool_result[2, pool] = 0.0
    pricing.pool_result[0, pool] = price * instances - _fill(pricing, pool, count, working, True)
    pricing.pool_result[1, pool] = instances


@compiled
def _price_whole(pricing: Pricing, pool: int, count: int) -> None:
    """For a single instance at a site that its flows fill."""
    room = min(pricing.room[pool], pricing.most_room[pool])
    sort_bids(pricing, count)
    pricing.pool_result[0, pool] = pricing.instance_price[pool] - earned_whole(pricing, add_up(pricing, count, 0), room)
    pricing.pool_result[1, pool] = 1
    grant(pricing, pool, count, 0, room)


@compiled
def _fill(pricing: Pricing, pool: int, count: int, instances: int, granting: bool) -> float:
    """What the highest profits pay for the room of so many instances. Selects them as quickselect would."""
    profits, candidates = pricing.profits, pricing.candidates
    left, earned, low, high = min(instances * pricing.room[pool], pricing.most_room[pool]), 0.0, 0, count
    while low < high and left > 0.0:
        pivot, above, place, below = profits[(low + high) >> 1], low, low, high
        higher = equal = 0.0
        while place < below:
            profit, other = profits[place], place
            if profit > pivot:
                higher += pricing.weight[candidates[place]]
                other, above = above, above + 1
            elif profit < pivot:
                other = below = below - 1
            else:
                equal += pricing.weight[candidates[place]]
            profits[place], profits[other], candidates[place], candidates[other] = (
                profits[other],
                profit,
                candidates[other],
                candidates[place],
            )
            place += profit >= pivot
        if higher > left:
            high = above
            continue
        part = min(1.0, (left - higher) / equal)
        for place in range(low, below):
            visit, share = candidates[place], 1.0 if place < above else part
            earned += share * profits[place] * pricing.weight[visit]
            if granting:
                pricing.granted[visit] = share
                pricing.pool_result[2, pool] += share * pricing.traffic[visit]
        left, low = left - higher - equal, below
    return earned
