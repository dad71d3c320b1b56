"""One scenario under a grid of changes."""

import math
import os
import pickle
import warnings
from collections.abc import Mapping, Sequence
from functools import partial
from itertools import product
from pathlib import Path

from nfvplan.formats.document import read_document
from nfvplan.formats.scenario_file import ScenarioSource, load, plain_data
from nfvplan.methods.registry import OwnMethod, find_method
from nfvplan.model.errors import InputError, InputWarning
from nfvplan.model.prices import priced_by
from nfvplan.model.scenario import Scenario
from nfvplan.model.topology import Topology
from nfvplan.study.runs import Row, Run, Study, require_few
from nfvplan.study.variation import Variation, parse_variation

Point = list[tuple[Variation, str]]


def _changed(point: Point, data: Row) -> Row:
    for variation, value in point:
        variation.apply(data, value)
    return data


def _base(source: ScenarioSource, point: Point) -> bytes:
    """The scenario as plain data. Changes to `topology` come first, as they decide what it is written out to."""
    if not point:
        return pickle.dumps(plain_data(load(source)))
    written = (
        {}
        if isinstance(source, Scenario)
        else source
        if isinstance(source, Mapping)
        else read_document(Path(source)).data
    )
    if not written.get("topology"):
        raise point[0][0].fail("the scenario has no 'topology'")
    with priced_by(written.get("cost_period")):
        topology = Topology.model_validate(written["topology"]).model_dump(by_alias=True, exclude_unset=True)
    data = _changed(point, {**written, "topology": {"site": {}, "link": {}} | topology})
    return pickle.dumps(
        plain_data(load(data, folder=Path(source).parent if isinstance(source, str | os.PathLike) else None))
    )


def _require_effect(data: bytes, variation: Variation) -> None:
    """A wrong key or unit is found now, and not in every row."""
    if not variation.count_holders(pickle.loads(data)):
        raise variation.fail("the scenario has no such entries")
    for value in variation.values[:: max(1, len(variation.values) // (1 if len(data) > 1e6 else 50))]:
        changed = _changed([(variation, value)], pickle.loads(data))
        try:
            load(changed)
        except InputError as error:
            raise variation.fail(f"with {value}, {error.faults[0]}") from None


def sweep(
    source: ScenarioSource, vary: Sequence[str], methods: Sequence[str | OwnMethod], seeds: int, study: Study
) -> list[Row]:
    variations = [parse_variation(text) for text in vary]
    if not variations or len({variation.path for variation in variations}) < len(variations) or seeds < 1:
        raise InputError("give each path once, with its values, and at least one seed: --vary demands.traffic=x1,x2")
    require_few(math.prod(len(variation.values) for variation in variations) * len(methods) * seeds)
    for method in methods:
        find_method(method)
    bases, runs = {(): _base(source, [])}, []  # type: dict[tuple[str, ...], bytes], list[Run]
    with warnings.catch_warnings(action="ignore", category=InputWarning):
        for variation in (variation for variation in variations if variation.parts[0][0] != "topology"):
            _require_effect(bases[()], variation)
        for values in product(*(variation.values for variation in variations)):
            point = list(zip(variations, values, strict=True))
            early, late = (
                [change for change in point if (change[0].parts[0][0] == "topology") == side] for side in (True, False)
            )
            if (key := tuple(value for _, value in early)) not in bases:
                bases[key] = _base(source, early)
            # A column of the table could have the same name as a top-level key.
            labels = {f"{variation.path}{'=' * (variation.path == 'objective')}": value for variation, value in point}
            runs += [
                Run(labels, bases[key], method, seed, partial(_changed, late))
                for method in methods
                for seed in range(seeds)
            ]
    return study.run(runs)
