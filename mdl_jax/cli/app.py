"""The `mdl-jax` command: its subcommands and its exit status."""

import gc
import io
import sys
from importlib import import_module
from typing import Annotated

import typer

from mdl_jax import runtime
from mdl_jax.cli import console
from mdl_jax.cli.inputs import with_flag_groups
from mdl_jax.errors import FitError, InputError
from mdl_jax.version import __version__

COMMANDS = ("demo", "inspect", "estimate", "scenarios", "bounds", "formula", "compare", "report")

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
for _name in COMMANDS:
    app.command(_name)(with_flag_groups(import_module(f"mdl_jax.cli.{_name}").command))


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"mdl-jax {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Total infections from reported cases. Start with: mdl-jax demo"""


def main(arguments: list[str] | None = None) -> None:
    """Exit with 0 when done, 2 on bad input or usage, and 1 when a fit failed."""
    runtime.speed_up()
    gc.set_threshold(200_000)  # Imports and tracing make millions of objects, and little garbage.
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # Names must not depend on the locale.
            stream.reconfigure(encoding="utf-8", errors="replace")
    console.arguments.set(sys.argv[1:] if arguments is None else arguments)
    try:
        app(arguments, prog_name="mdl-jax")
    except (InputError, FitError) as error:
        print(f"error: {console.printable(str(error))}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
