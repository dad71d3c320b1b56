"""What the search for backups knows, and what it has decided.

State 0 is normal times, and each further one a failure. An entry is the route of one commodity in one state. A measure
is one kind of load, traffic or requests, in one period.
"""

from nfvplan.core.labels import Labels
from nfvplan.core.problem.network import Network
from nfvplan.core.problem.pools import Pools
from nfvplan.core.tally import Tally
from nfvplan.jit.arrays import Flags, Flags2, Floats, Floats2, Floats3, Ints, ShortInts2
from nfvplan.jit.struct import Struct

NORMAL = 0
FREE, UNROUTED = -2, -1  # in place of an entry's length


class Fleet(Struct):
    """The loads of all states, and the instances, hosts and modules that their peaks take."""

    network: Network
    pools: Pools
    tally: Tally  # for the sites in use
    pool_count: int
    is_rate: Flags  # by measure
    # by step and measure:
    load: Floats2  # in normal times
    rise: Floats2  # the most by which any failure adds to that
    change: Floats3  # and by state
    per_unit: Floats3  # first by normal times or failure: the instances or modules that a unit of load takes
    offered_limit: Floats2  # by the same, and instances: the offered load that a shared queue takes in time
    # by step. The two arcs of a link count at the leading one.
    owner: Ints
    may_bind: Flags  # false for a link that all the traffic could not fill, in either direction
    free: Floats  # what is installed, in modules
    price: Floats
    least: Ints
    most: Ints
    domains: Ints  # 0, or the number of racks or hosts of which one may fail while the pool's demands stay
    users: Ints
    normal_users: Ints
    count: Ints
    paid: Floats  # the count, with its last step smoothed
    excess: Floats
    peak: Floats  # of a pool's traffic
    stale: Flags
    stale_steps: Ints
    stale_count: int
    sites_of_function: Ints
    # by site:
    setup: Floats
    room: Floats2  # and resource
    site_load: Floats2
    site_excess: Floats
    host_cost: Floats
    smooth_host_cost: Floats
    first_host: Ints
    resource_unit: Floats
    # by host, the cheapest of each site first, and summed up to it:
    hosts_room: Floats2
    hosts_cost: Floats
    steepness: float  # the share of an instance's price that its first use pays
    penalty: float  # for each unit of excess


class Backups(Struct):
    fleet: Fleet
    labels: Labels
    # by commodity:
    flow: Ints
    share: Floats
    amount: Floats2  # and measure
    back: Floats2
    size: Floats
    protected: Flags
    first_entry: Ints  # its normal route, or NONE; its backups follow in `next_entry`
    # by state:
    dead: Flags2  # and step
    failed_site: Flags2  # and site
    stops_pools: Flags
    cut_off: Flags2  # and flow
    cautious: Flags  # whether a demand that it may hit could as well stay, so that its normal load still counts
    seen_in: Ints
    hits: Ints
    round: int
    # by step:
    first_hit: Ints  # in `hit_states`, and one past the last
    hit_states: Ints
    delay: Floats2  # first by normal times or failure, with the wait that its size allows
    deviation: Floats2
    barred: Ints  # 0, or one more than the count that it should not pass
    gift: Ints  # the count up to which it is free
    failed_limit: Floats  # by flow
    # by entry:
    commodity: Ints
    state: Ints
    length: Ints
    steps: ShortInts2
    next_entry: Ints
    route_cost: Floats  # of a normal route: what its traffic and its delay add to the objective
    is_on: Flags
    unused: Ints
    unused_count: int
    entry_count: int  # none beyond these was ever used
    unrouted: int
    queue: Ints  # commodities, in the order of their first insertion
    completed: int
    # The move in hand:
    journal: Ints  # entries, each switched on or off
    journal_count: int
    waiting: Ints  # commodities
    waiting_count: int
    is_waiting: Flags
    order: Floats
    now: int  # the state that is being routed
    near_sites: Ints
    dearest_ahead: float  # the most that a function is guessed to add, as a new site may serve
    free_site: int
    barred_site: int
    balance: float  # how much of a rise in a function's largest pool is charged, as its failure must be covered
    balances: int
    largest: Floats  # by function
    noise: Floats  # by site
    # The objective:
    cost_weight: float
    delay_weight: Floats  # by commodity
    slight: float  # for each ms, to break ties
    transport: float
    temperature: float
    site_temperature: float  # for a move that opens or closes a site, whose first routes are poor
    site_moves: float  # their share
    nearness: Floats2  # by two sites: the least delay
    # The best so far, by entry:
    best_cost: float
    best_count: int
    best_commodity: Ints
    best_state: Ints
    best_length: Ints
    best_steps: ShortInts2
    best_counts: Ints  # by step
