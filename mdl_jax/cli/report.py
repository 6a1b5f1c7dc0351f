"""`mdl-jax report`."""

from pathlib import Path

from mdl_jax import storage
from mdl_jax.cli.console import Run, say


def command(run: Run) -> None:
    """Draw the report of a saved run again. Nothing is fitted, and no other file changes."""
    for folder, page in _pages(run).items():
        with storage.staged(folder) as scratch:
            (scratch / "report.html").write_text(page, encoding="utf-8")
    say(f"Open {run / 'report.html'}.")


def _pages(run: Path) -> dict[Path, str]:
    summary = storage.read_summary(run)
    storage.check_writable(run)
    if summary.get("all_regions"):
        from mdl_jax import batch
        from mdl_jax.report.batch import batch_page

        return {run: batch_page(batch.load(run))}

    from mdl_jax import bounds, comparison, formula
    from mdl_jax.report.comparison import comparison_page, run_page
    from mdl_jax.results.estimate import load

    match summary.get("method"):
        case "compare":
            result = comparison.load(run)
            parts = {run / method: run_page(each) for method, each in result.runs.items()}
            return parts | {run: comparison_page(result)}
        case "bounds":
            return {run: run_page(bounds.load(run))}
        case "formula":
            return {run: run_page(formula.load(run))}
    return {run: run_page(load(run))}
