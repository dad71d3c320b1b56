"""Chooses each descriptor's flavour and level: by the user's word, by its service's, or by its own default."""

from collections import defaultdict
from dataclasses import dataclass, field, replace

from nfvplan.formats.parts import Part
from nfvplan.model.descriptor import Choices
from nfvplan.model.remarks import warn


@dataclass
class Selection:
    choices: Choices
    fixed: dict[str, str] = field(default_factory=dict)  # by the service that this descriptor is a member of
    taken: set[str] = field(default_factory=set)  # the user's choices that a service around it has taken as its own
    # Shared by all descriptors, to tell a choice that fits none of them:
    offered: dict[str, list[str]] = field(default_factory=lambda: defaultdict(list))

    def for_member(self, fixed: dict[str, str]) -> "Selection":
        return replace(self, fixed=fixed, taken=set(self.taken))

    def pick(self, what: str, part: Part, options: list[str], default: str = "") -> str:
        """A flavour or a level. Empty if there is none to choose."""
        wanted, fixed = getattr(self.choices, what), self.fixed.get(what)
        self.offered[what] += options
        if wanted in options and what not in self.taken:
            self.taken.add(what)
            return part.choose(what, options, wanted)
        if fixed in options:
            return str(fixed)
        if not options:
            return ""
        if fixed:
            warn(part.file, f"has no {what} {fixed!r}, which its service asks for; correct one of the two")
        return part.choose(what, options, None if default or len(options) == 1 else wanted, default or None)

    def refuse_idle_choices(self, part: Part) -> None:
        for what in ("flavour", "level"):
            if (wanted := getattr(self.choices, what)) is not None and wanted not in self.offered[what]:
                part.choose(what, list(dict.fromkeys(self.offered[what])), wanted)
