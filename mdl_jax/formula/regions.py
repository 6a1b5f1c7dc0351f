"""Work on one region or many, where a region that cannot be used does not stop the others."""

from collections.abc import Callable, Mapping, Sequence
from typing import TypeVar

from mdl_jax.data import Surveillance
from mdl_jax.errors import InputError

Data = Surveillance | Sequence[Surveillance] | Mapping[str, Surveillance]

_Result = TypeVar("_Result")


def by_name(data: Data) -> Mapping[str, Surveillance]:
    if isinstance(data, Mapping) and data:
        return data
    regions = list(data) if isinstance(data, Sequence) else [data]
    named = {each.region: each for each in regions if isinstance(each, Surveillance)}
    if not regions or not all(isinstance(each, Surveillance) for each in regions):
        raise InputError("A formula needs data. Give what mdl_jax.read returns, or a list of them.")
    if len(named) < len(regions):
        raise InputError("Two regions have the same name. Give each region once.")
    return named


def for_each(
    data: Data, work: Callable[[Surveillance], _Result]
) -> tuple[list[_Result], dict[str, str]]:
    """The results, and why each other region was refused. Raises if every region was."""
    regions = by_name(data)
    results, skipped = [], {}
    for name in regions:
        try:
            results.append(work(regions[name]))  # `read_all` checks a region as it is looked up.
        except InputError as error:
            skipped[name] = str(error)
    if not results:
        raise InputError(next(iter(skipped.values())))
    return results, skipped
