"""Accounts for every column, attribute and key: it is read, it is known to have no bearing, or the user is told.

Readers hand in what they did not read. It is reported when all files are in, as any of them may say `ignore`.
"""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field

from nfvplan.model.errors import few
from nfvplan.model.remarks import assume, warn

MOST_NAMED = 200
SAMPLED_VALUES = 50  # of what is not read, to see whether they have units
# Words and units that make a name look as if it limits or prices something.
_BINDING = """
    cost price fee charge rent lease capex opex mrc nrc budget licence license tariff eur usd gbp chf jpy keur
    latency delay rtt jitter sla deadline percentile p95 p99 ms msec us µs μs ns
    bandwidth bw bitrate capacity cap throughput traffic speed rate load dl ul uplink downlink module
    bps kbps mbps gbps tbps mbit gbit pps kpps mpps rps
    limit max maximum min minimum quota headroom utilization utilisation spare redundancy availability
    cpu vcpu core ram memory mem disk storage gpu hugepage power watt kw mw kva kwh mb gb tb mib gib tib
    demand count qty quantity server instance replica length distance km
    required constraint claim affinity only never allowed forbidden
"""
_BINDING_WORDS = {word + ending for word in _BINDING.split() for ending in ("", "s")}
_BINDING_SIGNS = re.compile(r"[$€£¥%]|[(\[](W|s)[)\]]")
_QUANTITY = re.compile(r"[$€£¥] ?\d.*|[\d., ]+([$€£¥%]|k€|EUR|USD|[mµu]s|[kMGT](bps|bit/s|i?B)?|[kM]pps|k?W|km)")


@dataclass(frozen=True)
class Unread:
    source: str
    noun: str  # such as column, key or sheet
    name: str
    binding: bool
    remedy: str  # how to have it read, or to pass over it
    cause: str = ""  # why it was not read, where more is known than that its name is unknown


@dataclass
class Account:
    unread: list[Unread] = field(default_factory=list)
    ignored: list[str] = field(default_factory=list)
    without_bearing: list[str] = field(default_factory=list)


_account: ContextVar[Account | None] = ContextVar("account", default=None)


def words_of(name: str) -> list[str]:
    """`LinkFwdCap`, `link_fwd_cap` and `Link fwd cap` have the same words."""
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", name).lower())


def squeezed(name: str) -> str:
    return re.sub(r"[\W_]+", "", name.lower())


def looks_binding(name: str, values: Iterable[object] = ()) -> bool:
    """Whether its name, or a unit in its values, suggests that it limits or prices something."""
    return (
        not _BINDING_WORDS.isdisjoint(words_of(name))
        or bool(_BINDING_SIGNS.search(name))
        or any(_QUANTITY.fullmatch(str(value)) for value in values if not isinstance(value, dict | list))
    )


def pass_over(unread: Unread) -> None:
    if account := _account.get():
        account.unread.append(unread)
    else:
        _report([unread])


def know(name: str) -> None:
    """Records a name that has no bearing, so that the user may list it under `ignore` too."""
    if account := _account.get():
        account.without_bearing.append(folded(name))


def ignore(names: Iterable[str]) -> None:
    if account := _account.get():
        account.ignored += names


@contextmanager
def accounting() -> Iterator[None]:
    token = _account.set(account := Account())
    try:
        yield
    finally:
        _account.reset(token)
        ignored = set(map(folded, account.ignored))
        _report([one for one in account.unread if ignored.isdisjoint(_spellings(one))])
    known = {spelling for one in account.unread for spelling in _spellings(one)}.union(account.without_bearing)
    if idle := [name for name in account.ignored if folded(name) not in known]:
        assume("ignore", f"nothing unread is named {few(idle)}; to pass over a column that is read, use 'columns'")


def folded(name: str) -> str:
    return " ".join(name.casefold().split())


def _spellings(unread: Unread) -> set[str]:
    """A column also answers without its unit, and a key without those above it."""
    short = unread.name.rpartition(".")[2] if unread.noun == "key" else re.split(r"[(\[]", unread.name)[0]
    return {folded(unread.name), folded(short)}


def _report(unread: list[Unread]) -> None:
    groups: dict[tuple[str, str, bool, str], dict[str, Unread]] = defaultdict(dict)
    for one in unread:
        groups[one.source, one.noun, one.binding, one.cause][one.name] = one
    for (source, noun, binding, cause), members in groups.items():
        names, remedy = few(map(repr, members), MOST_NAMED), next(iter(members.values())).remedy
        subject = f"the {noun}s {names} are" if len(members) > 1 else f"the {noun} {names} is"
        if binding:
            warn(
                source, f"{subject} not read, {f'as {cause}' if cause else 'but may limit or price the plan'}; {remedy}"
            )
        else:
            assume(source, f"these {noun}s are not used: {few(members, MOST_NAMED)}")
