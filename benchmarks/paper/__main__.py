"""The MDLInfer paper's experiments: `python -m benchmarks.paper [--write]`.

Finished fits are kept in benchmarks/work/paper, so a stopped run resumes.
"""

import mdl_jax as mj
from benchmarks.common import DOCS, WORK, options, publish
from benchmarks.paper import beds, claims, figures, published, synthetic, tables
from mdl_jax.runtime import in_float64


@in_float64
def reproduce(*, write: bool) -> None:
    outcomes = [beds.run(bed, model) for model in published.MODELS for bed in published.BEDS]
    studies = [synthetic.run(model) for model in published.MODELS]
    spring = [outcome for outcome in outcomes if outcome.bed.rho_total]
    (isolated,) = (outcome for outcome in outcomes if "mdl_scenarios" in outcome.arrays)
    results = {
        "claims-saphire": claims.verdicts(outcomes, studies[0]),
        "claims-seir-hd": claims.verdicts(outcomes, studies[1]),
        "rates": tables.rates(outcomes),
        "rho-total": tables.rho_total(spring),
        "fold-errors": tables.fold_errors(spring),
        "rho-reported": tables.rho_reported(outcomes),
        "noise": tables.noise(studies),
        "uncertainty": tables.uncertainty(studies),
        "scenarios": tables.scenarios(isolated),
    }
    for name, table in results.items():
        publish("reproduction.md", name, table, write=write)
    drawn = {
        "totals": figures.totals(spring),
        "reported": figures.reported(outcomes),
        "noise": figures.noise(studies),
        "scenarios": figures.scenarios(isolated),
    }
    folder = (DOCS if write else WORK) / "figures"
    for name, figure in drawn.items():
        figures.save(figure, folder / f"paper-{name}.png")
    print(f"\nThe figures are in {folder}.")


def main() -> None:
    write = options(__doc__).parse_args().write
    mj.speed_up()
    reproduce(write=write)


if __name__ == "__main__":
    main()
