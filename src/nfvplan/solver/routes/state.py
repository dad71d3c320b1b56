"""What the route search knows: the routes, their tally, and the running parts of the objective."""

from nfvplan.core.host_sets import HostSets
from nfvplan.core.labels import Labels
from nfvplan.core.problem.flows import Chains, Flows, Guide
from nfvplan.core.problem.network import Network
from nfvplan.core.problem.pools import Pools
from nfvplan.core.problem.rules import Rules
from nfvplan.core.tally import Tally
from nfvplan.jit.arrays import Floats, Floats2, Ints, Ints2, ShortInts, ShortInts2
from nfvplan.jit.struct import Struct

UNROUTED = -1


class Commodities(Struct):
    """What is routed as one: a whole flow, or an equal part of one that may be split."""

    flow: Ints
    share: Floats
    traffic: Floats
    back: Floats
    rate: Floats
    limit: Floats
    least_cost: Floats  # a floor under what routing it adds to the cost
    least_latency: Floats  # and to the mean latency
    least_use: Floats  # and under the price of the part of instances that it uses
    first_at: Ints  # by site: where the commodities that start or end there begin in `at_site`
    at_site: Ints


class Routes(Struct):
    """The decisions. A step is a pool or an arc, and `length` counts a commodity's steps."""

    steps: ShortInts2
    length: Ints
    instances: Ints  # by step, as in the tally. Moves name a link by its leading arc.


class Changes(Struct):
    """A set of commodities or steps, in the order of their first change."""

    count: int
    round: int
    listed: Ints
    listed_in: Ints


class Ahead(Struct):
    """See `lookahead`. Left empty where it would not pay."""

    cost: Floats2  # per Mbps, from a set of sites to a site
    delay: Floats2
    opening: float  # the least cost of a first instance at a site
    used: Ints
    # by state of the chain in hand:
    listed: Ints
    site: Ints2
    rest: Floats2


class Routing(Struct):
    ahead: Ahead
    network: Network
    pools: Pools
    chains: Chains
    flows: Flows
    guide: Guide
    rules: Rules
    commodities: Commodities
    routes: Routes
    labels: Labels
    tally: Tally  # its `instances` are those of `routes`
    sets: HostSets
    pool_count: int
    site_count: int
    # by step:
    wait: Floats
    deviation: Floats  # empty unless some limit is on a percentile
    most: Ints  # instances or modules
    idle: Floats  # the part of them that is paid for, but not used
    members: Ints
    first_member: Ints  # a slot: commodity × the width of `steps` + position
    # by slot:
    next_member: ShortInts
    previous_member: ShortInts
    # by commodity:
    latency: Floats  # what its limit is on
    tail: Floats  # the part of that above the mean
    # by pool:
    lacking: Floats
    counted: Ints  # 0 where a deployment already puts the function at the site
    surcharge: Floats  # what an instance adds to the objective beside its price, which is its distance
    # by site:
    site_excess: Floats
    host_set: Ints  # the one that it pays for; empty if no pool needs hosts
    # by function:
    function_sites: Ints
    # For a re-plan, and otherwise empty:
    old_instances: Ints  # by pool
    old_total: Ints  # by function
    new_total: Ints
    moves: int
    max_moves: float
    move_weight: float
    move_toll: float  # steers the search on top of the true weight
    # An overload costs its excess, in typical instances or commodities, times a price for its site or link.
    site_price: Floats
    link_price: Floats
    # totals:
    money: float
    surcharges: float
    idle_value: float  # what the unused part of all instances and modules adds to the objective
    total_latency: float  # times the request rate
    shortfall: float  # the price of the parts of instances that pools lack, while `stretch` lets them
    short_pools: int
    penalty: float
    overloads: int
    unrouted: int
    late: int
    least_slack: float  # no route is closer to its limit than this
    # weights:
    rounding: float  # of money, as it is added and taken away
    cost_weight: float
    budget_price: float
    money_weight: float
    latency_weight: float
    fault_price: float
    stretch: float  # the part of an instance that a pool may lack
    shortfall_weight: float


class Search(Struct):
    """One annealing run over a routing."""

    routing: Routing
    # The move in hand, and what undoes it:
    removed: Changes
    resized: Changes
    before: Routes
    order: Floats
    capped: Changes
    ceiling: Ints  # by step
    offered: float
    smoothing: float  # the part of `idle_value` that is forgiven, which smooths the steps in cost
    # The best valid plan, and where the routing differs from it:
    best: Routes
    best_value: float
    moved_since: Changes
    resized_since: Changes
    # The sites nearest to each, filled in on first use:
    near: ShortInts2
    near_count: Ints
    neighbours: Network
    # The commodities that take part:
    active: Ints
    active_count: int
    seed_count: int  # moves start from one of the first so many
    is_active: Ints
    inserted: int  # how many of them a plan under construction has tried
    # by kind of move:
    effort: Floats
    usual_effort: Floats
    temperatures: Floats
    spent: Floats
    link_share: float  # of the moves that take something away, those that take a module
    blinking: int
    firm: int  # whether a plan under construction leaves a commodity out, rather than overload anything
    settling: int  # near a run's end, prices only rise and the budget is firm
    iteration: int
    next_pricing: int
    valid_seen: int
    least_price: float
    usual_budget_price: float
