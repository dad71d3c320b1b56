"""What the host search knows: the VMs, their edges, where they run, and the running totals."""

from nfvplan.core.problem.network import Network
from nfvplan.core.problem.rules import Rules
from nfvplan.core.tally import Tally
from nfvplan.jit.arrays import Flags2, Floats, Floats2, Floats3, Ints, ShortInts3
from nfvplan.jit.struct import Struct
from nfvplan.solver.hosts.groups import Census

CHEAPEST, FASTEST = range(2)


class Hosts(Struct):
    site: Ints
    rack: Ints
    zone: Ints
    first_host: Ints  # by site
    first_in_rack: Ints
    cost: Floats
    masks: Flags2
    prices: Floats2
    distances: Floats  # by level
    between: Floats3  # by two hosts: their distance, and cost per Mbps; empty for many hosts


class Machines(Struct):
    """The VMs, sorted by function and then by instance."""

    size: Floats2
    mask: Ints
    price: Ints
    site: Ints  # where it must run, or NONE
    block: Ints  # the first VM of those that had best share its host
    old_host: Ints  # see `OldPlan`; empty unless this is a re-plan
    instance: Ints
    first_link: Ints
    # by link, which is one end of an edge:
    partner: Ints
    edge: Ints
    plain: Floats2  # its weight and bandwidth, or -1 where rules or limits need a closer look
    # by instance:
    first_vm: Ints
    function: Ints
    max_distance: Floats
    # by function:
    first_of_function: Ints
    spread: Ints
    max_sites: Floats


class Edges(Struct):
    first: Ints
    second: Ints
    levels: Ints
    zones: Ints
    connected: Ints
    weight: Floats
    bandwidth: Floats
    max_latency: Floats


class Paths(Struct):
    """A few ways between each two sites with hosts: the cheapest, the fastest, and some detours."""

    row: Ints  # by site
    cost: Floats3  # by variant and two rows: per Mbps, both directions together
    latency: Floats3
    arc_into: ShortInts3  # by variant, the row of the start, and any site


class Packing(Struct):
    hosts: Hosts
    machines: Machines
    edges: Edges
    paths: Paths
    network: Network
    rules: Rules
    tally: Tally
    census: Census
    # by VM:
    host_of: Ints
    next_on_host: Ints
    previous_on_host: Ints
    # by edge:
    variant: Ints
    # by host:
    first_on_host: Ints
    excess: Floats
    overload_price: Floats
    place_in_overloaded: Ints
    overloaded: Ints
    # by instance, and by function:
    instance_distance: Floats
    function_sites: Ints
    # Whether these limits can bind. A load that cannot is not counted.
    quotas_bind: int
    links_bind: int
    internal_binds: int
    # totals:
    money: float
    fixed_money: float  # the part of it for sites and hosts
    distance: float
    moves: int
    penalty: float
    overloads: int
    faults: int  # broken rules
    fault_size: float  # and by how much, where that can be measured
    # weights:
    money_weight: float
    distance_weight: float
    move_weight: float
    move_toll: float  # steers the search on top of the true weight
    max_moves: float
    fault_price: float
    squeezing: int  # whether `fixed_money` is capped instead of paid for
    fixed_cap: float


class Search(Struct):
    packing: Packing
    # The move in hand:
    count: int
    moved: Ints
    origin: Ints
    destination: Ints
    shift: Floats2  # by host: its change of load
    user_shift: Ints
    site_shift: Ints
    counted_in: Ints  # by host: an iteration
    # The best valid placement:
    best_host: Ints
    best_variant: Ints
    best_value: float
    unsaved: int  # whether the packing is that placement, and not yet copied
    order: Ints  # of the VMs, for building
    built: int
    homeless: Ints
    candidates: int  # how many hosts a block looks at
    tight_fit: float  # 1 to prefer full hosts, -1 to prefer empty ones
    temperature: float
    least_price: float
    typical_gain: float
    settling: int
    iteration: int
    valid_seen: int
