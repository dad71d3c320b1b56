"""What a solve is asked, besides the scenario."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Question:
    time_limit: float = 30.0
    traffic: float = 1.0  # multiplies every demand
    without: tuple[str, ...] = ()  # parts, as `--fail` names them
    partial: bool = False
    years: int = 0  # for a roadmap
    growth: float = 0.0  # in percent a year

    def __str__(self) -> str:
        words = [f"traffic ×{self.traffic:g}"] * (self.traffic != 1) + ["the part that fits"] * self.partial
        words += [f"without {', '.join(map(spell_part, self.without))}"] * bool(self.without)
        return ", ".join(words + [f"{self.growth:g}% growth"] * bool(self.years))


def spell_part(part: str) -> str:
    kind, _, name = part.partition("=")
    return name.replace(",", " – ") if kind == "link" and name.count(",") == 1 else name
