from datetime import date

import diffrax
import jax
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mdl_jax as mj
from mdl_jax.models.generations import occupancy, reproduction_number, starting_people
from mdl_jax.models.registry import check_model, find_model
from tests import reference

POPULATION = 1e6
START = date(2020, 3, 1)
SEIR_HD = mj.SeirHd(work_from_home=date(2020, 3, 21), shelter=date(2020, 4, 10))
THETA = {
    "transmission": 0.7,
    "ascertainment": 0.2,
    "asymptomatic": 0.4,
    "reported_symptomatic": 0.3,
    "shelter_contacts": 0.25,
}
MODELS = pytest.mark.parametrize("model", [mj.Saphire(), SEIR_HD], ids=lambda model: model.name)
pytestmark = pytest.mark.usefixtures("float64")


@jax.jit(static_argnums=(0, 1))
def solve(model, solver, theta, exposed=200.0):
    state = {"S": POPULATION - exposed, "E": exposed}
    return solver.solve(model, state, theta, POPULATION, 120, mj.day_number(START))


def close_to_peak(found, expected, tolerance):
    np.testing.assert_allclose(found, expected, atol=tolerance * np.max(expected))


def test_saphire_matches_scipy():
    states, daily = solve(mj.Saphire(), mj.Solver(), THETA)
    start = [POPULATION - 200, 200, 0, 0, 0, 0, 0]
    expected = reference.solve(reference.saphire_field, start, 120, 0.7, 0.2, POPULATION)
    for name, curve in zip(mj.Saphire.compartments, expected[0], strict=True):
        close_to_peak(states[name], curve, 1e-3)
    close_to_peak(daily.reported, expected[1], 1e-3)
    close_to_peak(daily.unreported, expected[2], 1e-3)


def test_seir_hd_matches_scipy_across_its_interventions():
    def beta(t):
        return 0.7 * (1 if t < 20 else 0.8125 if t < 40 else 0.25)

    states, daily = solve(SEIR_HD, mj.Solver(), THETA)
    start = [POPULATION - 200, 200, *[0] * 8]
    expected = reference.solve(reference.seir_hd_field, start, 120, beta, 0.4, 0.3, POPULATION)
    for name, curve in zip(SEIR_HD.compartments, expected[0], strict=True):
        close_to_peak(states[name], curve, 2e-3)
    close_to_peak(daily.reported, expected[1], 2e-3)
    close_to_peak(daily.unreported, expected[2], 2e-3)
    np.testing.assert_allclose(daily.deaths.cumsum(), states["D"], rtol=1e-9)


@MODELS
def test_the_fast_solver_matches_tsit5(model):
    fast, careful = (solve(model, mj.Solver.named(name), THETA)[1] for name in ("rk4", "tsit5"))
    close_to_peak(fast.total, careful.total, 2e-3)


def test_rk4_is_a_fourth_order_diffrax_solver():
    def error(step):
        term = diffrax.ODETerm(lambda t, y, args: -y * t)
        end = diffrax.diffeqsolve(term, mj.Solver().method, 0, 2, step, 1.0).ys[0]
        return abs(end - np.exp(-2))

    assert error(0.1) / error(0.05) == pytest.approx(16, rel=0.1)


@MODELS
@given(st.floats(0, 2), st.floats(0, 1), st.floats(0, 1), st.floats(0, 1e5))
def test_people_are_conserved_and_never_negative(model, transmission, first, second, exposed):
    shares = {"ascertainment": first, "asymptomatic": first, "reported_symptomatic": second}
    states, daily = solve(
        model, mj.Solver(), THETA | shares | {"transmission": transmission}, exposed
    )
    np.testing.assert_allclose(sum(states.values()), POPULATION, rtol=1e-12)
    assert min(np.min(curve) for curve in (*states.values(), *daily)) >= -1e-9


@MODELS
def test_gradients_match_finite_differences(model):
    def reported(theta):
        return solve(model, mj.Solver(), theta)[1].reported[:60].sum()

    gradient = jax.grad(reported)(THETA)
    for name, value in THETA.items():
        rise = reported(THETA | {name: value + 1e-6}) - reported(THETA | {name: value - 1e-6})
        assert float(gradient[name]) == pytest.approx(float(rise) / 2e-6, rel=1e-5, abs=1e-6)


def test_rt_is_saphires_closed_form():
    model = mj.Saphire()
    state = dict.fromkeys(model.compartments, 5.0) | {"S": 0.6 * POPULATION}
    found = reproduction_number(model, occupancy(model, THETA, 0.0), 0.0, state, THETA, POPULATION)
    days = 0.55 * 2.3 + 0.8 * 0.55 * 2.9 + 0.2 / (1 / 2.9 + 1 / 6)
    assert found == pytest.approx(0.7 * days * 0.6)


def test_the_default_starting_state_produces_the_first_cases():
    model = find_model("examples/seirm.py:Seirm")
    people = starting_people(model, np.full(14, 30.0), np.array([0.1]), 0.0)[0]
    np.testing.assert_allclose(people, [0, 300 * 3, 300 * 5, 0, 0])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"transmission": "b"}, "'b', which has no prior"),
        ({"dead": "Z"}, "'Z', which is not among its compartments"),
        ({"priors": lambda self: {"transmission": 0.5}}, "scalar NumPyro distribution"),
        ({"flows": lambda *_: {}["x"]}, "fails with KeyError"),
    ],
)
def test_a_broken_model_is_named(change, message):
    with pytest.raises(mj.InputError, match=message):
        check_model(type("Broken", (mj.Saphire,), change)())


@pytest.mark.parametrize("name", ["sir", "missing.py:Model", "examples/seirm.py:Sir"])
def test_an_unknown_model_is_refused(name):
    with pytest.raises(mj.InputError, match=name.partition(":")[0]):
        find_model(name)
