"""How to make a run again: its command, or the Python that gives the same settings."""

from __future__ import annotations

import shlex
from collections.abc import Iterator, Mapping
from typing import Any

from mdl_jax.report.page import Block, Code, Paragraph, Section
from mdl_jax.settings import CALIBRATORS, Settings

_NESTED = ("model", "disease", "conventions")


def reproduction(
    command: str, python: str, versions: Mapping[str, str], remark: str = ""
) -> Section:
    """`python` is shown when there is no `command`."""
    releases = ", ".join(f"{name} {version}" for name, version in versions.items())
    blocks: list[Block] = [
        Code(
            _folded(command)
            or f"import mdl_jax as mj\n\n# data = mj.read(...), as for this run\n{python}"
        ),
        Paragraph(f"{remark} Every setting is in summary.json. Versions: {releases}.".strip()),
    ]
    return Section("To reproduce this", blocks)


def _folded(command: str) -> str:
    """The command with a line for each flag, so that a narrow page breaks none in two."""
    words = (shlex.quote(word) for word in shlex.split(command))
    return " ".join(f"\\\n  {word}" if word.startswith("--") else word for word in words)


def python_call(opening: str, settings: Mapping[str, Any]) -> str:
    """`opening`, closed with each setting of `Settings.describe()` that is not the default.

    Changed constants of the model, the disease and the conventions follow as comments.
    """
    model = settings["model"]
    usual = Settings.of(model=model["name"] if model["built_in"] else "saphire").describe()
    options = {
        name: repr(value)
        for name, value in settings.items()
        if name not in _NESTED and (name == "seed" or value != usual.get(name))
    }
    options["model"] = repr(model["name"] if model["built_in"] else f"FILE.py:{model['name']}")
    if "calibrator" in options:
        sizes = dict(settings["calibrator"])
        name = sizes.pop("name")
        options["calibrator"] = repr(name)
        if (kind := CALIBRATORS.get(name)) and sizes != vars(kind()):
            given = ", ".join(f"{size}={value!r}" for size, value in sizes.items())
            options["calibrator"] = f"mj.{kind.__name__}({given})"
    changed = [line for name in _NESTED for line in _changes(name, settings[name], usual[name])]
    arguments = "".join(f"    {name}={value},\n" for name, value in options.items())
    return "\n".join([f"{opening}\n{arguments})", *changed])


def _changes(name: str, value: Any, usual: Any) -> Iterator[str]:
    if isinstance(value, Mapping):
        for key, item in value.items():
            yield from _changes(f"{name}.{key}", item, (usual or {}).get(key))
    elif value != usual:
        yield f"# with {name} = {value!r}"
