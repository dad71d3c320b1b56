"""What the subproblems of the Lagrangian bound know.

A visit is one position of one flow's chain at one site. Its price is the multiplier that the flow pays the pool.
"""

from nfvplan.core.labels import Labels
from nfvplan.core.problem.flows import Chains, Flows
from nfvplan.core.problem.network import Network
from nfvplan.core.problem.pools import Pools
from nfvplan.jit.arrays import Flags, Floats, Floats2, Ints
from nfvplan.jit.struct import Struct


class Pricing(Struct):
    network: Network
    pools: Pools
    chains: Chains
    flows: Flows
    labels: Labels
    money_weight: float
    latency_weight: float
    # by flow that takes part:
    routes_wanted: int
    flow: Ints
    first_site: Ints
    first_visit: Ints
    sites: Ints  # those within each flow's reach
    # for the flow in hand:
    rank: Ints  # by site: its place among them, or NONE
    rest: Floats2  # by state and site; see `find_cheapest_rests`. Left empty where it would not pay.
    cost_towards: Floats2  # per Mbps, to the row's site
    # by visit:
    price: Floats
    weight: Floats  # what it takes of an instance's `room`
    traffic: Floats
    wanted: Floats  # by the routes
    granted: Floats  # by the pools
    tier: Ints  # of the longest wait that its flow can bear there
    # by pool:
    waits: Flags  # whether its queue counts. Its visits' weights are then their rates.
    whole: Flags  # whether none of its flows may be split
    use_price: Floats2  # in place of the prices of visits: per request, and per Mbps
    use: Floats2  # the requests and Mbps that the routes then bring
    first_member: Ints
    members: Ints
    instance_price: Floats
    traffic_price: Floats
    room: Floats
    most_room: Floats
    most: Ints
    spare: Ints
    pool_result: Floats2  # the best load's value, instances and traffic
    # by arc:
    toll: Floats
    link_load: Floats
    # by tier:
    patience: Floats  # the longest wait, in service times
    offered: Floats2  # and by working instances: the most load, in Erlang, that keeps a shared queue's wait within it
    present: Flags
    # for the pool in hand:
    candidates: Ints
    profits: Floats
    loads: Floats  # of the best so many candidates
    earnings: Floats
    best_load: float
    stack: Ints
    chosen: Ints  # of the admitted candidates, for a whole load
    chosen_count: int  # or NONE, where the load ends in a fraction
    # the routes' totals:
    route_value: float
    route_money: float
