"""The best bound from each source. A source that a checked plan contradicts is never believed again."""

CONTRADICTION = 1 + 1e-5  # a bound within this factor of a plan differs from it only by tolerances
FLOORS = "the simple floors"  # the source on which the other relaxations build


class Register:
    def __init__(self) -> None:
        self.best = 0.0
        self.by_source: dict[str, float] = {}
        self.discredited: dict[str, float] = {}  # with the bound that each had claimed

    def note(self, bound: float, source: str) -> None:
        if bound > self.by_source.get(source, 0.0) and self.discredited.keys().isdisjoint((source, FLOORS)):
            self.by_source[source], self.best = bound, max(self.best, bound)

    def confront(self, objective: float) -> None:
        """With the objective of a valid plan."""
        highest = objective * CONTRADICTION + 1e-12
        if self.best > highest:
            self.discredited |= {source: bound for source, bound in self.by_source.items() if bound > highest}
            credible = () if FLOORS in self.discredited else self.by_source.keys() - self.discredited.keys()
            self.by_source = {source: self.by_source[source] for source in credible}
            self.best = max(self.by_source.values(), default=0.0)
