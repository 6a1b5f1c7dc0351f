"""Run autora-theorist-bms on the task on standard input, and print its best tree as JSON.

`formula_speed` starts this with another Python, because that package needs NumPy 1.
"""

import json
import random
import sys
import time
import warnings
from importlib.metadata import version
from typing import Any

import numpy as np
import pandas as pd
from autora.theorist.bms import Parallel

THEIR_NAMES = {"pow": "**", "neg": "-", "square": "pow2", "cube": "pow3", "factorial": "fac"}
OUR_NAMES = {theirs: ours for ours, theirs in THEIR_NAMES.items()}


def prefix(node: Any) -> list[str]:
    label = OUR_NAMES.get(node.value, node.value.strip("_"))
    return [label, *(below for child in node.offspring for below in prefix(child))]


def main() -> None:
    task = json.load(sys.stdin)
    warnings.simplefilter("ignore")
    random.seed(task["seed"])
    np.random.seed(task["seed"])
    operators, prior = {}, {}
    for ours, (arity, linear, quadratic) in task["operators"].items():
        name = THEIR_NAMES.get(ours, ours)
        operators[name] = arity
        prior |= {f"Nopi_{name}": linear, f"Nopi2_{name}": quadratic}
    chains = Parallel(
        task["temperatures"],
        ops=operators,
        variables=["T", "C"],
        parameters=task["parameters"],
        prior_par=prior,
        x=pd.DataFrame({"T": task["tested"], "C": task["cases"]}),
        y=pd.Series(task["exponent"]),
    )
    steps, lowest, best = 0, np.inf, {}
    started = time.perf_counter()
    while time.perf_counter() - started < task["seconds"]:
        chains.mcmc_step()
        chains.tree_swap()
        steps += 1
        for tree in chains.trees.values():
            if (nats := float(tree.get_energy()[0])) < lowest:
                lowest = nats
                best = {"tree": prefix(tree.root), "squared_error": float(sum(tree.sse.values()))}
    spent = time.perf_counter() - started
    release = version("autora-theorist-bms")
    print(json.dumps(best | {"nats": lowest, "steps": steps, "seconds": spent, "version": release}))


if __name__ == "__main__":
    main()
