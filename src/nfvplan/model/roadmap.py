"""A plan for each of several stages, in which nothing is given up."""

import json
from typing import Literal

from pydantic import BaseModel, ConfigDict, Field

from nfvplan.model.plan import Plan, Status, relative_gap


class Roadmap(BaseModel):
    """A plan for each stage, or the reason for having none."""

    model_config = ConfigDict(extra="ignore", defer_build=True)

    format: Literal[1] = Field(1, description="The format's version.")
    status: Status = Field("feasible", description="The status, which means the same as a plan's.")
    reason: str | None = Field(None, description="Why there is no roadmap, in words.")
    objective: float | None = Field(None, description="The sum of the stages' objectives, each discounted.")
    bound: float | None = Field(None, description="Proven: no valid roadmap has a lower objective.")
    discount: float = Field(0.0, ge=0, description="Stage t, from 0, is divided by (1 + discount) to the power of t.")
    kept_costs: list[float] = Field(
        [], description="By stage: what it pays for hosts and sites that only earlier ones use."
    )
    stages: list[Plan] = Field([], description="The plans. Each one's bill says what is added to the one before.")

    @property
    def found(self) -> bool:
        """Whether this holds a roadmap, and not the reason for having none."""
        return self.status in ("optimal", "feasible")

    @property
    def gap(self) -> float | None:
        """The most by which the objective can lie above the optimum, as a share."""
        return relative_gap(self.objective, self.bound)

    def to_json(self) -> str:
        """The roadmap file's text."""
        head = {"format": 1, "status": self.status, "objective": self.objective, "bound": self.bound}
        head |= self.model_dump(exclude={"stages"}, exclude_none=True)
        lines = [f'"{key}": {json.dumps(value, ensure_ascii=False)},' for key, value in head.items()]
        return "\n".join(
            ["{", *lines, '"stages": [', ",\n".join(plan.to_json().strip() for plan in self.stages), "]}\n"]
        )
