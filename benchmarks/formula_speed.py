"""The sampler against autora-theorist-bms, and NumPy against JAX for evaluating trees.

python -m venv benchmarks/work/autora
benchmarks/work/autora/bin/pip install autora-theorist-bms
python -m benchmarks.formula_speed
"""

import json
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.common import WORK, markdown, publish
from benchmarks.formula_common import PAGE, TRAIN_END, TRAIN_START, countries, machine, parser
from mdl_jax.data import Surveillance
from mdl_jax.formula import fit_formula
from mdl_jax.formula.fitting import Observations, bic
from mdl_jax.formula.interpreter import Program
from mdl_jax.formula.operators import ARITY, OPERATORS, PARAMETERS
from mdl_jax.formula.sampler import TEMPERATURES, Candidate, Sampler
from mdl_jax.formula.trees import MAX_NODES, parameter_count, prior_nats
from mdl_jax.runtime import in_float64, speed_up


def observations(data: Surveillance) -> Observations:
    days = fit_formula(data, train_start=TRAIN_START, train_end=TRAIN_END, steps=1).to_frame()
    return Observations(
        *days.loc[days["training"], ["tested", "reported", "exponent_truth"]].to_numpy().T
    )


def autora(python: Path, data: Observations, seconds: float, seed: int) -> dict[str, Any]:
    """Its result, with the same operators, prior, parameters and temperatures as ours."""
    task = {name: values.tolist() for name, values in data._asdict().items()} | {
        "operators": {
            name: (ARITY[name], op.linear, op.quadratic) for name, op in OPERATORS.items()
        },
        "parameters": PARAMETERS,
        "temperatures": TEMPERATURES,
        "seconds": seconds,
        "seed": seed,
    }
    worker = Path(__file__).with_name("formula_autora_worker.py")
    done = subprocess.run(
        [python, "-I", worker], input=json.dumps(task), capture_output=True, text=True
    )
    if done.returncode:
        sys.exit(f"autora-theorist-bms failed:\n{done.stderr}")
    result = json.loads(done.stdout.splitlines()[-1])
    tree = tuple(result["tree"])
    ours = bic(result["squared_error"], len(data.exponent), parameter_count(tree)) / 2 + prior_nats(
        tree
    )
    if abs(ours - result["nats"]) > 1e-3:
        sys.exit(f"The two packages give {tree} different lengths: {ours} and {result['nats']}.")
    return result


def jax_interpreter(data: Observations) -> Callable[..., Any]:
    """A stack machine that is compiled once, and returns any tree's values and Jacobian."""
    import jax
    import jax.numpy as jnp

    unusual = {
        "+": jnp.add,
        "*": jnp.multiply,
        "/": jnp.divide,
        "neg": jnp.negative,
        "cube": lambda x: x**3,
        "factorial": lambda x: jax.scipy.special.gamma(x + 1),
    }
    arities = jnp.array(list(ARITY.values()))

    def values(parameters: Any, codes: Any, length: Any) -> Any:
        leaves = {"T": data.tested, "C": data.cases} | dict(
            zip(PARAMETERS, parameters, strict=True)
        )

        def branch(label: str) -> Callable[..., Any]:
            if label in leaves:
                return lambda x, y: jnp.broadcast_to(leaves[label], x.shape)
            function = unusual.get(label) or getattr(jnp, label)
            return lambda x, y: function(*(x, y)[: ARITY[label]])

        def step(at: Any, state: Any) -> Any:
            stack, top = state
            value = jax.lax.switch(codes[at], list(map(branch, ARITY)), stack[top], stack[top - 1])
            top += 1 - arities[codes[at]]
            return stack.at[top].set(value), top

        empty = jnp.zeros((MAX_NODES // 2 + 2, len(data.cases)))
        result = jax.lax.fori_loop(0, length, step, (empty, 0))[0][1]
        return result, result

    return jax.jit(jax.jacfwd(values, has_aux=True))


@in_float64
def evaluation_times(data: Observations, candidates: list[Candidate]) -> tuple[float, float]:
    """Microseconds for a tree's values and Jacobian, by NumPy and by JAX, over ten calls a tree."""
    interpreter, labels, repeats = jax_interpreter(data), list(ARITY), 10
    numpy_seconds = jax_seconds = 0.0
    for candidate in candidates:
        parameters = candidate.parameters[:, 0]
        padded = np.pad(parameters, (0, len(PARAMETERS) - len(parameters)))
        codes = np.array([labels.index(label) for label in reversed(candidate.tree)])
        arguments = padded, np.pad(codes, (0, MAX_NODES - len(codes))), len(codes)
        interpreter(*arguments)[0].block_until_ready()
        jacobian = np.empty((len(parameters), len(data.cases)))
        started = time.perf_counter()
        with np.errstate(all="ignore"):
            program = Program(candidate.tree, data.tested, data.cases)
            for _ in range(repeats):
                program(parameters)
                program.jacobian(jacobian)
        middle = time.perf_counter()
        for _ in range(repeats):
            interpreter(*arguments)[0].block_until_ready()
        numpy_seconds += middle - started
        jax_seconds += time.perf_counter() - middle
    scale = 1e6 / (repeats * len(candidates))
    return numpy_seconds * scale, jax_seconds * scale


def main() -> None:
    flags = parser(__doc__)
    flags.add_argument("--autora-python", type=Path, default=WORK / "autora" / "bin" / "python")
    flags.add_argument("--seconds", type=float, default=10, help="for each package and country")
    flags.add_argument("--countries", type=int, default=3, help="the first few, by name")
    args = flags.parse_args()
    if not args.autora_python.exists():
        sys.exit(f"{args.autora_python} is missing. Install the other package:\n{__doc__}")
    speed_up()

    rows, ratios, shorter = [], [], 0
    for country in countries()[: args.countries]:
        data = observations(country)
        theirs = autora(args.autora_python, data, args.seconds, args.seed)
        sampler = Sampler([data], seed=args.seed)
        started = time.perf_counter()
        steps = len(sampler.run(sys.maxsize, seconds=args.seconds))
        our_rate = steps / (time.perf_counter() - started)
        their_rate = theirs["steps"] / theirs["seconds"]
        ratios.append(our_rate / their_rate)
        shorter += sampler.shortest().nats <= theirs["nats"] + 1e-3
        rates = [f"{our_rate:,.0f}", f"{their_rate:,.1f}", f"{ratios[-1]:,.0f}"]
        rows.append(
            [country.region, *rates, f"{sampler.shortest().nats:.1f}", f"{theirs['nats']:.1f}"]
        )
    header = ["Data", "Steps/s", "Steps/s, autora", "Ratio", "Shortest (nats)", "Shortest, autora"]
    fitted = [each for each in sampler.candidates.values() if np.isfinite(each.nats)]
    by_numpy, by_jax = evaluation_times(data, fitted[:: max(len(fitted) // 200, 1)])
    text = (
        f"{markdown(pd.DataFrame(rows, columns=header))}\n\n"
        f"In {args.seconds:g} s each, mdl-jax made at least **{min(ratios):,.0f} times** the steps "
        f"of autora-theorist-bms {theirs['version']}, and reached an equal or shorter description "
        f"on **{shorter} of {len(rows)}** data sets. A tree's values and Jacobian took "
        f"{by_numpy:.0f} µs in NumPy, and {by_jax:.0f} µs in a JAX interpreter compiled once. "
        f"Measured on one of {machine()}, seed {args.seed}."
    )
    publish(PAGE, "formula-speed", text, write=args.write)


if __name__ == "__main__":
    main()
