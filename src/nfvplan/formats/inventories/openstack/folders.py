"""A saved reply names neither its cloud nor its provider, so its path must."""

import os
import re
from collections import Counter
from pathlib import Path

from nfvplan.formats.parts import Part
from nfvplan.model.errors import few
from nfvplan.model.remarks import assume

_WORD = re.compile(r"[^\W_]+")
_KIND = re.compile(r"inventor(?:ies|y)|usages?|traits?|aggregates?")


def _folder(reply: Part) -> Path:
    return Path(os.path.abspath(reply.file)).parent  # noqa: PTH100 (a link keeps its own place)


def by_region(replies: list[Part], default: str) -> dict[str, list[Part]]:
    """Each folder with a list of providers, or else of hypervisors, is one cloud or region."""
    listing = ({_folder(one) for one in replies if key in one.data} for key in ("resource_providers", "hypervisors"))
    if len(anchors := max(listing, key=len)) < 2:
        return {default: replies}
    below = Counter(folder for anchor in anchors for folder in (anchor, *anchor.parents))
    # The widest folder around each list that holds no other, so that east/nova and east/placement are one.
    tops = {next((up for up in reversed(anchor.parents) if below[up] == 1), anchor) for anchor in anchors}
    common = Path(os.path.commonpath(list(tops)))
    names = {top: "-".join(top.relative_to(common).parts) or default for top in sorted(tops)}
    regions: dict[str, list[Part]] = {name: [] for name in names.values()}
    for reply in replies:
        if (top := next((up for up in (_folder(reply), *_folder(reply).parents) if up in names), None)) is None:
            raise reply.fail(f"could be of any of the clouds {few(regions)}; move it into the folder of its own")
        regions[names[top]].append(reply)
    assume(default, f"took each of the folders {few(regions)} for a cloud or region, and made it a site")
    return regions


def name_words(path: Path) -> tuple[str, ...]:
    """Those of a file's name, without its ending and the words for a kind of reply."""
    return tuple(_WORD.findall(_KIND.sub(" ", path.stem.lower())))


class Owners:
    """Finds the provider that a path names, in a time that does not grow with their number."""

    def __init__(self, names: dict[str, str]) -> None:
        """`names` has the provider for each name or UUID."""
        self._names = names
        self._by_words: dict[tuple[str, ...], list[str]] = {}
        for name in names:
            self._by_words.setdefault(name_words(Path(f"{name.replace('/', ' ')}.json")), []).append(name)
        short = [(name.partition(".")[0], name) for name in names if "." in name]
        uses = Counter(label for label, _ in short)
        for label, name in short:
            if uses[label] == 1:
                self._by_words.setdefault(tuple(_WORD.findall(label.lower())), [name])

    def of(self, path: Path) -> tuple[str, bool] | None:
        """The provider, and whether the path holds its name and no more. Only whole words match: cmp10 is not cmp1."""
        words = name_words(path)
        if not (words and words in self._by_words) and path.parent.name in self._names:
            folder = name_words(Path(f"{path.parent.name}.json"))
            if not any(len(span) > len(folder) for span in self._spans(words)):
                return self._names[path.parent.name], True
        for span in self._spans(words):
            alike = self._by_words[span]  # such as cn-1 and cn_1
            if len(names := alike if len(alike) == 1 else [name for name in alike if name in path.name]) == 1:
                return self._names[names[0]], span == words
        return None

    def _spans(self, words: tuple[str, ...]) -> list[tuple[str, ...]]:
        """The runs of these words that are names, the longest first."""
        runs = (words[at : at + size] for size in range(len(words), 0, -1) for at in range(len(words) - size + 1))
        return [run for run in runs if run in self._by_words]
