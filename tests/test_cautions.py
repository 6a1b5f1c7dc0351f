from datetime import date
from types import SimpleNamespace

import numpy as np
import pytest

import mdl_jax as mj
from mdl_jax.cautions import cautions

TABLE = mj.simulate(2, days=90, fatality_ratio=0.005, start="2020-08-01")
SHELTER = {"model": mj.SeirHd(shelter=date(2021, 3, 28))}


def warned(method, scale=1, draws=48, drawn_scale=1, **options):
    total = np.outer([scale, *[scale * drawn_scale] * draws], TABLE["infections"])
    found = SimpleNamespace(diagnostics={"converged": True}, paths=SimpleNamespace(total=total))
    return cautions(method, mj.read(TABLE), mj.Settings.of(**options), found)


@pytest.mark.parametrize("method", ["evidence", "mdl"])
def test_the_truth_draws_no_warning(method):
    assert warned(method) == []


@pytest.mark.parametrize(
    ("method", "changes", "message"),
    [
        ("mdl", {"scale": 6}, "Prefer --method evidence"),
        ("base", {"scale": 0.2}, "Prefer --method evidence"),
        ("mdl", {"draws": 4}, "Raise --mapped-draws"),
        ("mdl", {"drawn_scale": 0.9}, "the interval was stretched"),
        ("mdl", {"ifr": 0.005}, "--ifr did not affect"),
        ("mdl", SHELTER, "--shelter 2021-03-28 is after the data end"),
        ("evidence", SHELTER | {"starting_rate": 0.1}, "--starting-rate, --shelter"),
    ],
)
def test_each_doubt_is_named(method, changes, message):
    (warning,) = warned(method, **changes)
    assert message in warning
