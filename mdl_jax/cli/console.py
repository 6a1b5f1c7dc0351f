"""What the commands print. Results go to standard output, all else to standard error."""

import shlex
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Annotated

import typer

from mdl_jax.progress import Progress

Out = Annotated[
    Path, typer.Option("--out", metavar="DIR", help="The folder to write.", show_default=False)
]
Run = Annotated[Path, typer.Argument(metavar="DIR", help="The folder of a saved run.")]
Json = Annotated[bool, typer.Option("--json", help="Print the summary as JSON, for scripts.")]
Seed = Annotated[int, typer.Option(min=0, help="The same seed gives the same result.")]


arguments: ContextVar[list[str]] = ContextVar("arguments")


def invocation() -> str:
    """The command being run, as a shell would take it again."""
    return shlex.join(["mdl-jax", *arguments.get()])


def printable(text: str) -> str:
    """Users' text without the control characters that a terminal would act on."""
    return "".join(c if c.isprintable() or c == "\n" else " " for c in text)


def say(text: str) -> None:
    print(printable(text))


def warn(messages: Iterable[str]) -> None:
    for message in messages:
        print(f"warning: {printable(message)}", file=sys.stderr)


@contextmanager
def progress_bars() -> Iterator[Progress]:
    """A bar for each task on a terminal, and one line for each task in a log."""
    from rich import progress as rich_progress
    from rich.console import Console

    console = Console(stderr=True)
    bars = rich_progress.Progress(
        rich_progress.TextColumn("{task.description}", markup=False),
        rich_progress.BarColumn(),
        rich_progress.MofNCompleteColumn(),
        rich_progress.TimeElapsedColumn(),
        console=console,
        transient=True,
        disable=not console.is_terminal,
    )
    tasks: dict[str, rich_progress.TaskID] = {}

    def update(task: str, done: int, total: int) -> None:
        if task not in tasks:
            tasks[task] = bars.add_task(printable(task))
            if not console.is_terminal:
                print(f"{printable(task)} ...", file=sys.stderr)
        bars.update(tasks[task], completed=done, total=total)

    with bars:
        yield update
