"""The flags of every command that takes INPUT."""

from __future__ import annotations

import functools
import inspect
from collections.abc import Callable
from dataclasses import dataclass, fields, is_dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, get_type_hints

import typer

if TYPE_CHECKING:
    from mdl_jax.data import Surveillance


def _flag(*names: str, help: str, metavar: str | None = None) -> Any:
    return typer.Option(*names, help=help, metavar=metavar, rich_help_panel="Input")


@dataclass(frozen=True)
class Input:
    """INPUT and the flags that say how to read it."""

    source: Annotated[
        str,
        typer.Argument(metavar="INPUT", help="A file, - for standard input, or a named source."),
    ]
    region: Annotated[
        list[str] | None, _flag(help="Name or code; repeat it to sum regions.", metavar="NAME")
    ] = None
    population: Annotated[float | None, _flag(help="People in the region.", metavar="N")] = None
    start: Annotated[str | None, _flag(help="First day, as 2020-03-01.", metavar="DATE")] = None
    end: Annotated[str | None, _flag(help="Last day to use.", metavar="DATE")] = None
    surveys: Annotated[Path | None, _flag(help="Serosurveys.", metavar="FILE")] = None

    def read(self) -> Surveillance:
        from mdl_jax import data

        return data.read(
            self.source,
            region=self.region,
            population=self.population,
            start=self.start,
            end=self.end,
        )


def with_flag_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Give Typer one flag for each field of the command's dataclass parameters."""
    hints = get_type_hints(command, include_extras=True)
    groups: dict[str, Any] = {name: hint for name, hint in hints.items() if is_dataclass(hint)}
    flat = []
    for name, parameter in inspect.signature(command).parameters.items():
        owner_hints, members = hints, [parameter]
        if name in groups:
            owner_hints = get_type_hints(groups[name], include_extras=True)
            members = list(inspect.signature(groups[name]).parameters.values())
        flat += [m.replace(kind=m.KEYWORD_ONLY, annotation=owner_hints[m.name]) for m in members]

    @functools.wraps(command)
    def wrapper(**flags: Any) -> None:
        built = {
            name: group(**{field.name: flags.pop(field.name) for field in fields(group)})
            for name, group in groups.items()
        }
        command(**built, **flags)

    wrapper.__signature__ = inspect.Signature(flat)  # type: ignore[attr-defined]
    wrapper.__annotations__ = {parameter.name: parameter.annotation for parameter in flat}
    return wrapper
