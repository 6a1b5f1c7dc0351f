"""`mdl-jax scenarios`."""

from pathlib import Path
from typing import Annotated

import typer

from mdl_jax import storage
from mdl_jax.cli.console import Json, Run, say, warn
from mdl_jax.errors import InputError

_SENSITIVITY = (0.4, 0.5, 0.6)


def command(
    run: Run,
    days: Annotated[int, typer.Option(help="Days to project.")] = 60,
    sensitivity: Annotated[
        bool, typer.Option("--sensitivity", help="Isolation leaves 0.4, 0.5 and 0.6 of spread.")
    ] = False,
    file: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Your own scenarios, in TOML.")
    ] = None,
    model: Annotated[
        str | None, typer.Option(metavar="FILE.py:NAME", help="The run's model, if it is your own.")
    ] = None,
    json: Json = False,
) -> None:
    """Project isolation scenarios from a saved run, and add them to its folder and report."""
    from mdl_jax.models.registry import find_model
    from mdl_jax.results.estimate import load
    from mdl_jax.results.scenarios import paper_scenarios, read_scenarios
    from mdl_jax.results.tables import rounded

    if sensitivity and file:
        raise InputError("--sensitivity varies the built-in scenarios, not a --file. Give one.")
    fit = load(run, model=find_model(model) if model else None)
    storage.check_writable(run)
    chosen = read_scenarios(file) if file else None
    if sensitivity and fit.model:
        chosen = paper_scenarios(fit.model, _SENSITIVITY)
    fit = fit.with_scenarios(chosen, days)
    fit.save(run)
    assert fit.scenario_results is not None
    table = fit.scenario_results.table
    if fit.model and not fit.model.symptomatic and not file:
        warn([f"{fit.model.name} has no symptomatic compartments; the reported stand for them."])
    if json:
        print(storage.to_json(table.to_dict("records")), end="")
        return
    width = table["scenario"].str.len().max()
    say(f"Infections in the {days} days after {fit.data.end}, with 90% intervals:")
    for row in table.itertuples():
        averted = (
            f", {rounded(row.averted)} averted ({rounded(row.averted_lower)} to "
            f"{rounded(row.averted_upper)}), or {row.averted_share:.0%}"
            if row.Index
            else f" ({rounded(row.infections_lower)} to {rounded(row.infections_upper)})"
        )
        say(f"  {row.scenario:{width}}  {rounded(row.infections):>10}{averted}")
    say(f"Saved in {run / 'scenarios.csv'}, and drawn in {run / 'report.html'}.")
