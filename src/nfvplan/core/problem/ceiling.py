"""The prices above which a problem leaves options out."""

import math
from typing import NamedTuple


class Ceiling(NamedTuple):
    fixed: float = math.inf  # for a host with its site, for a VM, and for a module
    per_mbps: float = math.inf  # for a link


NO_CEILING = Ceiling()
