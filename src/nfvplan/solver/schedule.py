"""How the default method shares out its time. A share is of the time that is left, unless it says otherwise."""

# Sizes of the exact model, as `model_size` counts:
TINY = 600  # solved before any search starts
SMALL = 6_000  # likely to be solved in seconds
AFFORDABLE = 40_000  # worth building at all

# Before the searches. The exact model may save loading them or, on a first run, compiling them.
HEALING_SHARE = 0.3  # for a re-plan that moves only what must move
FIRST_PROOF_SHARE = 0.4
FIRST_PROOF_SECONDS = 0.5
FIRST_PROOF_SECONDS_UNCOMPILED = 4.0

# On one core a search comes first, as a plan makes every proof shorter, and another takes what the proofs leave.
FIRST_SEARCH_SHARE = 0.2
PROOF_SHARE_ON_ONE_CORE = 0.4
PROOF_SHARE_WITH_ITERATIONS = 0.5
# On several, the proofs wait a little for that plan. A quick bound comes first, as no plan will come if nothing fits.
QUICK_BOUND_SECONDS = 0.1
WAITING_SHARE = 0.05
WAITING_SECONDS = 0.5
SETTLING_SECONDS = 0.05  # in which a first plan usually improves much

# Of the proofs' time. Each ends early once it stalls, so these add up to more than 1.
CONFIGURATIONS_SHARE = 0.5
GROUPS_SHARE = 0.15
LAGRANGIAN_SHARE = 0.5
COARSE_SHARE = 0.4  # of that, for the coarse relaxation that gives the finer one its start,
COARSE_STEPS = 250  # or so many steps
BRANCHING_EXTRA = 0.7  # of that too, which branching may take on top of what the relaxations leave
BRANCHING_STALLING_SHARE = 0.3  # of its time, as `STALLING_SHARE` is for the relaxation
QUEUE_BOUND_SECONDS = 0.6  # ahead of a small exact model, whose own bound is weak on queues until it is nearly solved
FIRST_NODES = 60  # it is also looked at after so many nodes, and whenever they have doubled
EXACT_SHARE_WITH_QUEUES = 0.2  # tangents come one round at a time, so a proof is rare
EXACT_SHARE_WHEN_CLOSE = 0.5
EXACT_SHARE_WHEN_FAR = 0.15
STALLING_SHARE = 0.1  # of the relaxation's time, in which it must close this much of the gap to go on:
STALLING_GAIN = 0.02
# Exact models over a few sites pay only where the relaxation is tight.
NEAR_GAP = 0.1
REGROUPING_SHARE_WHEN_NEAR = 0.08
CLOSE_GAP = 0.03
CHOICES_TRIED = 3  # of the sets of sites that the branching comes back to
CHOICE_SHARE = 0.15  # for each
REGROUPING_SHARE_AFTER_CHOICES = 0.45
POLISHING_SHARE = 0.3
REGROUPING_SHARE = 0.25

# A worker's runs start short, for an early answer, and grow.
FIRST_RUN = 0.1  # seconds
RUN_GROWTH = 5
LAST_RUN = 1.6  # a run takes all that is left, if that is less than so many times its length
ROUTE_RUN_COOLINGS = 2  # a run is long enough to cool a new plan so many times over
ROUTE_RUN_SHARE = 0.03  # or it is this share of the worker's whole time
HOST_RUN_SHARE = 0.06
LONGEST_HOST_RUN = 60.0  # seconds
HURRIED = 0.3  # a run with less than this share of the time to cool starts from the best plan
REFINING_SHARE = 0.3  # at the end. Steps in cost take several refinements to settle, so a late plan cannot catch up.
REFINING_CHANCE = 0.25  # for an earlier run
CHOOSING_SHARE = 0.2  # of a run that starts from the relaxation's sites, to try several roundings of them
EXPLORING_SHARE = 0.6  # of a run from a new plan; the rest refines it
# Where the fleet model suits, runs are short, as they need only choose sites.
SITE_RUN_SECONDS = 1.2
SITE_RUN_PACE = 1000  # or a second for so many commodities, if that is longer
SITE_RUN_GROWTH = 1.3  # up to the time to cool
GUIDED_CHANCE = 0.8
GUIDE_RUNS = 1.5  # the first waits as long as so many runs take for the relaxation to open sites,
GUIDE_SHARE = 0.4  # or this share of the worker's whole time
FIRST_SITE_RUNS = 2  # of which only the best is refitted
REFITTING_GAP = 0.008  # a run that ends further above the best run is not refitted
REFITTING_SECONDS = 2.0  # or as long as the run, if that is longer
REFITTING_GAIN = 0.002  # a refitting that improves the best plan by this share is repeated
LAST_REFITTING_SHARE = 0.15  # of the worker's whole time, for the best plan
FLEET_MODEL_SECONDS = 0.7
FLEET_PATIENCE = 3  # models in a row that gain nothing
FITTING_SHARE = 0.25  # of a refitting, for the search to fit whole commodities into the new fleet
# A check of a plan costs time that the search could use.
OFFER_PAUSE = 0.05  # seconds
SEARCH_PER_OFFER = 20  # seconds of search for each second of packing and checking
# Where every flow may be split, exact models find more than the search does.
POLISHING_PER_RUN = 25
POLISHED_PER_SECOND = 400  # of a model's size, before a second proof takes the core: a larger one ends later, if ever
SECOND_PROOF_SHARE = 0.8
# A packing onto the hosts that a routing paid for is either found at once, or unlikely to exist.
MENDING = 0.01  # seconds
MENDING_PER_VM = 1e-4
PACKING_SHARE = 0.05  # of a run, to improve the packing of its best routing

# After a proof, among the plans that are as good.
TIE_BREAKING_SECONDS_TINY = 1.0
TIE_BREAKING_SECONDS_SMALL = 0.3

# With prohibitive prices, the shares of the time limit after which those options are let in.
WITHOUT_A_PLAN = 0.25
WITHOUT_A_PROOF = 0.7
