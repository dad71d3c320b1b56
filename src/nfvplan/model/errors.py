"""The one error that bad input raises, and the faults that it lists."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace
from difflib import SequenceMatcher, get_close_matches

KeyPath = tuple[str | int, ...]

MOST_FAULTS_SHOWN = 100
MOST_CHOICES = 25
MOST_SLIPPED_LETTERS = 2  # missing or extra; a wrong or swapped one counts as both


@dataclass(frozen=True)
class Fault:
    """One mistake in the input: where it is, what is wrong and how to mend it."""

    message: str
    path: KeyPath = ()
    file: str | None = None
    line: int | None = None

    def __str__(self) -> str:
        place = ":".join(str(part) for part in (self.file, self.line) if part is not None)
        return ": ".join(part for part in (place, spell_path(self.path), self.message) if part)


class InputError(Exception):
    """The input cannot be used. `faults` lists every mistake found."""

    def __init__(self, faults: str | Iterable[Fault]) -> None:
        self.faults = [Fault(faults)] if isinstance(faults, str) else list(faults)
        super().__init__(self.faults)

    def __str__(self) -> str:
        lines = [str(fault) for fault in self.faults[:MOST_FAULTS_SHOWN]]
        if len(self.faults) > len(lines):
            lines.append(f"and {len(self.faults) - len(lines)} more")
        return "\n".join(lines)


class InvalidPlanError(InputError):
    """A plan that breaks a rule was given where a valid one is needed."""


class InputWarning(UserWarning):
    """The input is usable, but may not say what was meant."""


class MisreadWarning(InputWarning):
    """Something that may limit or price the plan was not read, or may have been misread."""


class SolverWarning(RuntimeWarning):
    """A part of the solver failed, or contradicted another. The plan is still a checked one."""


def spell_path(path: KeyPath) -> str:
    return "".join(f"[{key}]" if isinstance(key, int) else f".{key}" for key in path).removeprefix(".")


def few(names: Iterable[object], most: int = 5) -> str:
    listed = list(map(str, names))
    return ", ".join(listed[:most]) + (f" and {len(listed) - most} more" if len(listed) > most else "")


def without_repeats(faults: Iterable[Fault]) -> list[Fault]:
    """A fault that many rows of a table share is listed once."""
    groups: dict[object, list[Fault]] = defaultdict(list)
    for number, fault in enumerate(faults):
        groups[(fault.file, fault.path, fault.message) if fault.file and fault.line else number].append(fault)
    return [
        replace(first, message=f"{first.message} (also on lines {few(one.line for one in rest)})") if rest else first
        for first, *rest in groups.values()
    ]


def closest(word: str, known: Iterable[str], cutoff: float = 0.6) -> str | None:
    by_lower_case = {name.lower(): name for name in known}
    matches = get_close_matches(word.strip().lower(), by_lower_case, n=1, cutoff=cutoff)
    return by_lower_case[matches[0]] if matches else None


def is_slip(word: str, meant: str) -> bool:
    """Whether a slip of the hand explains the word: a letter or two wrong, or a part of the name left out."""
    word, meant = word.strip().lower(), meant.lower()
    shared = sum(block.size for block in SequenceMatcher(None, word, meant).get_matching_blocks())
    return word in meant or len(word) + len(meant) - 2 * shared <= MOST_SLIPPED_LETTERS


def suggestion(word: str, known: Iterable[str]) -> str:
    """The likely meaning of a misspelt word or, failing that, the choices."""
    names = sorted(known)
    if (match := closest(word, names)) and is_slip(word, match):
        return f"did you mean {match!r}?"
    if not names:
        return "none is defined, so add it"
    return "choose from " + ", ".join(names[:MOST_CHOICES]) + (", ..." if len(names) > MOST_CHOICES else "")
