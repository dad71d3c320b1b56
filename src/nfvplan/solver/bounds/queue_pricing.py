"""The subproblem of a pool whose queue counts.

The pool chooses its instances, and the longest wait that it promises. That bars the visits which cannot bear so much,
and caps the rate. The best of the other bids fill it, for as long as they pay for the waiting that they add.
"""

from nfvplan.core.delays import pool_wait
from nfvplan.core.labels import NONE
from nfvplan.jit.kernels import compiled
from nfvplan.solver.bounds.bids import MOST_WHOLE, add_up, earned, earned_whole, grant, sort_bids
from nfvplan.solver.bounds.state import Pricing

GOLDEN = 0.6180339887
SECTIONS = 24  # each narrows the best load down by that factor


@compiled
def _most_rate(pricing: Pricing, pool: int, tier: int, working: int) -> float:
    """Beyond the table, a shared queue needs at least as much unused as at its end."""
    patience, known = pricing.patience[tier], min(working, pricing.offered.shape[1] - 1)
    offered = working * patience / (1.0 + patience)
    if pricing.pools.shares_queue[pool]:
        offered = pricing.offered[tier, known] + working - known
    return float(offered * pricing.pools.service_rate[pool] * (1 + 1e-9) + 1e-50)  # a flow of no requests always fits


@compiled
def _waiting(pricing: Pricing, pool: int, working: int, load: float) -> float:
    return pricing.latency_weight * load * pool_wait(pricing.pools, pool, working + pricing.pools.spare[pool], load)


@compiled
def _net_earnings(pricing: Pricing, pool: int, admitted: int, working: int, most: float) -> float:
    """At most what any load up to `most` earns beyond its waiting. Leaves that load in `best_load`."""
    low, high = 0.0, most
    left, right = high - GOLDEN * high, GOLDEN * high
    at_left = earned(pricing, admitted, left) - _waiting(pricing, pool, working, left)
    at_right = earned(pricing, admitted, right) - _waiting(pricing, pool, working, right)
    for _ in range(SECTIONS):
        if at_left < at_right:
            low, left, at_left = left, right, at_right
            right = low + GOLDEN * (high - low)
            at_right = earned(pricing, admitted, right) - _waiting(pricing, pool, working, right)
        else:
            high, right, at_right = right, left, at_left
            left = high - GOLDEN * (high - low)
            at_left = earned(pricing, admitted, left) - _waiting(pricing, pool, working, left)
    pricing.best_load = high
    return earned(pricing, admitted, high) - _waiting(pricing, pool, working, low)


@compiled
def price_queue(pricing: Pricing, pool: int, count: int) -> None:
    """From the `count` candidates that would pay."""
    price, room, spare, most = pricing.instance_price[pool], pricing.room[pool], pricing.spare[pool], pricing.most[pool]
    least, capped = pricing.pools.least[pool], most < pricing.pools.most[pool]
    whole = pricing.whole[pool] and pricing.latency_weight == 0.0 and count <= MOST_WHOLE
    instances = max(1, most if price < 0.0 else least)
    best, best_tier, best_load = price * instances, 0, 0.0
    sort_bids(pricing, count)
    for tier in range(len(pricing.present)):
        pricing.present[tier] = False
    for place in range(count):
        pricing.present[pricing.tier[pricing.candidates[place]]] = True
    for tier in range(len(pricing.present)):
        if not pricing.present[tier]:
            continue
        admitted, binds, floor = add_up(pricing, count, tier), False, 1e300
        for working in range(max(1, most - spare if price <= 0.0 else least - spare), most - spare + 1):
            load, cost = min(working * room, pricing.loads[admitted]), price * (working + spare)
            # Without waiting the value is convex in the instances, so once it rises above the best, it stays there.
            before, floor = floor, cost - earned(pricing, admitted, load)
            if floor >= best and floor >= before:
                break
            value = floor
            if floor < best and not (capped and working + spare == most):  # that size stands for all larger ones
                limit = _most_rate(pricing, pool, tier, working)
                load = min(load, limit)
                value = cost - earned(pricing, admitted, load)
                if value < best and pricing.latency_weight > 0.0:
                    value = cost - _net_earnings(pricing, pool, admitted, working, load)
                    load = pricing.best_load
                elif value < best and whole:
                    value = cost - earned_whole(pricing, admitted, load)
                binds |= load >= limit
            if value < best:
                best, best_tier, best_load, instances = value, tier, load, working + spare
        if not binds:  # a longer wait would only bar more visits
            break
    pricing.pool_result[0, pool], pricing.pool_result[1, pool] = best, instances
    pricing.chosen_count = NONE
    if whole:
        earned_whole(pricing, add_up(pricing, count, best_tier), best_load)
    grant(pricing, pool, count, best_tier, best_load)
