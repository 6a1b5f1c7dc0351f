"""`mdl-jax demo`."""

from pathlib import Path

from mdl_jax import storage
from mdl_jax.cli.console import Json, Out, progress_bars
from mdl_jax.cli.estimate import Method, finish
from mdl_jax.cli.fitting import Fitting


def command(
    fitting: Fitting, out: Out = Path("demo"), method: Method = "auto", json: Json = False
) -> None:
    """Estimate a simulated outbreak whose truth is known. Needs no file and no network."""
    from mdl_jax.data import read
    from mdl_jax.estimation import run
    from mdl_jax.results.tables import rounded
    from mdl_jax.simulation import simulate

    storage.check_writable(out)
    table = simulate(fitting.seed, reported_rate=0.15, fatality_ratio=0.008)
    with progress_bars() as progress:
        fit = run(read(table, name="The simulated region"), fitting.settings(method), progress)
    with storage.staged(out) as scratch:
        storage.write_csv(scratch / "simulated.csv", table)
    truth, total = table["infections"].sum(), fit.total_infections
    where = "inside" if total.lower <= truth <= total.upper else "outside"
    finish(fit, out, json, f"The truth is {rounded(truth)}, {where} that interval.")
