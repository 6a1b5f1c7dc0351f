"""The flags of every command that takes INPUT."""

from __future__ import annotations

import functools
import inspect
from collections.abc import Callable
from dataclasses import dataclass, fields, is_dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, get_type_hints

import typer

from mdl_jax.errors import InputError
from mdl_jax.progress import Progress, silent

if TYPE_CHECKING:
    from mdl_jax.data import Regions, Surveillance


def _flag(metavar: str | None, help: str, *names: str, panel: str = "Input") -> Any:
    return typer.Option(*names, help=help, metavar=metavar, rich_help_panel=panel)


def _repair(metavar: str, help: str) -> Any:
    return _flag(metavar, help, panel="Input: repairs")


def _spelling(metavar: str, help: str) -> Any:
    return _flag(metavar, help, panel="Input: when a file is ambiguous")


@dataclass(frozen=True)
class Input:
    """INPUT and the flags that say how to read it."""

    source: Annotated[
        str,
        typer.Argument(
            metavar="INPUT",
            help="A file, - for standard input, or one of nyt:states, nyt:counties, jhu:us, "
            "jhu:global and owid.",
        ),
    ]
    region: Annotated[list[str] | None, _flag("NAME", "Name or code; repeat it to sum.")] = None
    name: Annotated[str | None, _flag("TEXT", "What to call the region or the sum.")] = None
    population: Annotated[
        str | None, _flag("N|FILE", "People in the region, or a table of populations.")
    ] = None
    start: Annotated[str | None, _flag("DATE", "First day, as 2020-03-01.")] = None
    end: Annotated[str | None, _flag("DATE", "Last day to use.")] = None
    cumulative: Annotated[bool, _flag(None, "The counts are running totals.", "--cumulative")] = (
        False
    )
    daily: Annotated[bool, _flag(None, "The counts are new in each row.", "--daily")] = False
    column: Annotated[
        list[str] | None,
        _flag("ROLE=NAME", "Roles: date, region, cases, deaths, tests, population, infections."),
    ] = None
    surveys: Annotated[Path | None, _flag("FILE", "Serosurveys.")] = None
    survey_lag: Annotated[
        int | None, _flag("DAYS", "Days from the last infections counted to a survey's date.")
    ] = None
    use: Annotated[str | None, _flag("LIST", "Keep only these: cases,deaths,tests,surveys.")] = None
    refresh: Annotated[bool, _flag(None, "Download a named source again.", "--refresh")] = False
    negatives: Annotated[str, _repair("HOW", "Negative reports: scale, mask or refuse.")] = "scale"
    backlogs: Annotated[str, _repair("HOW", "Back-log spikes: flag, spread or mask.")] = "flag"
    gaps: Annotated[str, _repair("HOW", "Days with no count: auto, missing, zero or next.")] = (
        "auto"
    )
    duplicates: Annotated[str, _repair("HOW", "Repeated dates: refuse, sum or last.")] = "refuse"
    date_order: Annotated[str | None, _spelling("ORDER", "dmy, mdy or ymd.")] = None
    decimal: Annotated[str | None, _spelling("MARK", "point or comma.")] = None
    encoding: Annotated[str | None, _spelling("NAME", "A code page, such as cp1250.")] = None
    sheet: Annotated[str | None, _spelling("NAME", "The worksheet to read.")] = None
    survey_unit: Annotated[str | None, _spelling("UNIT", "percent or fraction.")] = None

    def read(self, progress: Progress = silent) -> Surveillance:
        """The chosen region, or the sum of several."""
        from mdl_jax import data

        return data.read(**self._options(), progress=progress)

    def read_all(self, progress: Progress = silent) -> Regions:
        """Every region, or each chosen one, apart."""
        from mdl_jax import data

        return data.read_all(**self._options(), progress=progress)

    def arguments(self) -> list[str]:
        """The command-line words that give this input again."""
        words = [self.source]
        for field in fields(self)[1:]:
            flag, value = f"--{field.name.replace('_', '-')}", getattr(self, field.name)
            if value is True:
                words.append(flag)
            elif value != field.default:
                for item in value if isinstance(value, list | tuple) else [value]:
                    words += [flag, str(item)]
        return words

    def _options(self) -> dict[str, Any]:
        if self.cumulative and self.daily:
            raise InputError("--cumulative and --daily contradict each other. Give one.")
        columns: dict[str, str] = {}
        for pair in self.column or ():
            role, equals, name = (part.strip() for part in pair.partition("="))
            if not equals or columns.setdefault(role.lower(), name) != name:
                raise InputError(f"--column {pair}: give each role once, as --column cases=NAME.")
        options = {field.name: getattr(self, field.name) for field in fields(self)}
        del options["daily"], options["column"]
        told = self.cumulative or self.daily
        return options | {"columns": columns, "cumulative": self.cumulative if told else None}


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
