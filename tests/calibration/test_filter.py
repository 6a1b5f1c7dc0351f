import itertools
from dataclasses import dataclass
from datetime import date

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpyro import distributions as dist
from scipy import optimize, special, stats

import mdl_jax as mj
from mdl_jax import lanes
from mdl_jax.calibration.counts import CountProgram, Window
from mdl_jax.calibration.filter import Filter
from mdl_jax.calibration.particles import ParticleFilter, Schedule, resample
from mdl_jax.data import Counts
from mdl_jax.models import Incidence, stochastic

STEPS = 2
PEOPLE, INFECTIOUS = 14, 3
DAYS = 8
OUTBREAK = np.array([[1.0, 2, 1, 0, 1, 0, 0, 0], [1, 1, 3, 1, 0, 1, 0, 0]])
"""Reported and unreported counts."""
DYING_OUT = np.array([[2.0, 1, 0, 0, 0, 0, 0, 0], [1, 0, 0, 0, 0, 0, 0, 0]])
"""Chance can end an epidemic; the deterministic model must blame low transmission."""
WEIGHTS = 1.0, 0.5


@pytest.fixture(autouse=True)
def float64():
    with jax.enable_x64(True):
        yield


@dataclass(frozen=True)
class Sir(mj.Model):
    compartments = ("S", "I", "R")
    transmission = "beta"
    reporting = "share"

    def priors(self):
        return {"beta": dist.LogNormal(0.0, 1.0), "share": dist.Beta(2.0, 2.0)}

    def flows(self, day, state, theta, population):
        infections = theta["beta"] * state["S"] * state["I"] / population
        return {("S", "I"): infections, ("I", "R"): 0.4 * state["I"]}

    def incidence(self, flows, theta):
        return theta["share"] * flows["I", "R"], (1 - theta["share"]) * flows["I", "R"]


PROGRAM = CountProgram(Sir(), mj.Solver())
FILTER = Filter(particles=2000, iterations=60, step_size=0.2, halving=20, steps_per_day=STEPS)


def window(seen=OUTBREAK, padding=0.0):
    def padded(values, fill):
        return np.r_[np.broadcast_to(values, DAYS), np.full(8, fill)]

    counts = Incidence(*(padded(values, padding) for values in (*seen, 0.0)))
    weights = Incidence(*(padded(weight, padding) for weight in (*WEIGHTS, 0.0)))
    state = np.array([PEOPLE - INFECTIOUS, INFECTIOUS, 0.0])
    return Window(state, 0.0, DAYS, float(PEOPLE), True, counts, weights)


def exact_log_likelihood(z, seen=OUTBREAK):
    """The forward algorithm over every (S, I), with both of a day's steps summed out."""
    beta, share = np.exp(z[0]), special.expit(z[1])
    pairs = itertools.product(range(PEOPLE + 1), repeat=2)
    s, i = np.array([pair for pair in pairs if sum(pair) <= PEOPLE]).T
    recovery = 1 - np.exp(-0.4 / STEPS)
    infected, recovered = s[:, None] - s, (s + i)[:, None] - (s + i)
    move = stats.binom.pmf(infected, s[:, None], 1 - np.exp(-beta * i[:, None] / PEOPLE / STEPS))
    move *= stats.binom.pmf(recovered, i[:, None], recovery)
    expected = recovery * (i[:, None] + i)
    belief, total = 1.0 * ((s == PEOPLE - INFECTIOUS) & (i == INFECTIOUS)), 0.0
    for counts in seen.T:
        fit = 1.0
        for count, part, weight in zip(counts, (share, 1 - share), WEIGHTS, strict=True):
            ratio = stats.poisson.pmf(count, part * expected) / stats.poisson.pmf(count, count)
            fit = fit * ratio**weight
        belief = belief @ (move * fit) @ move
        total += np.log(belief.sum())
        belief /= belief.sum()
    return total


def exact_potential(z, seen=OUTBREAK):
    share = special.expit(z[1])
    prior = stats.norm.logpdf(z[0]) + stats.beta.logpdf(share, 2, 2) + np.log(share * (1 - share))
    return -exact_log_likelihood(z, seen) - prior


def binomials(uniform, trials, chance):
    filled = (jnp.full(len(uniform), float(value)) for value in (trials, chance))
    return np.asarray(jax.jit(stochastic.binomial)(jnp.asarray(uniform, jnp.float32), *filled))


@pytest.mark.parametrize(
    ("trials", "chance", "tolerance"),
    [
        *[(n, p, 5e-5) for n, p in [(1, 0.3), (7, 0.5), (39, 0.1), (40, 0.95), (3e8, 1e-8)]],
        *[(n, p, 6e-3) for n, p in [(8, 0.5), (41, 0.1), (1e7, 4.1e-7), (30, 0.8)]],
        *[(n, p, 5e-4) for n, p in [(2000, 0.05), (3e8, 1e-3)]],
    ],
)
def test_binomial_matches_scipy(trials, chance, tolerance):
    drawn = binomials((np.arange(100_000) + 0.5) / 100_000, trials, chance)
    truth = stats.binom(int(trials), chance)
    values, counts = np.unique(drawn, return_counts=True)
    assert np.abs(counts.cumsum() / len(drawn) - truth.cdf(values)).max() < tolerance
    assert drawn.mean() == pytest.approx(truth.mean(), rel=1e-3)
    assert drawn.var() == pytest.approx(truth.var(), rel=1e-2)


@pytest.mark.parametrize(
    ("trials", "chance", "ends"),
    [(0, 0.3, [0, 0]), (9, 0, [0, 0]), (9, 1, [9, 9]), (8, 0.5, [0, 8]), (1e6, 1e-9, [0, 1])],
)
def test_binomial_at_the_extreme_uniforms(trials, chance, ends):
    assert binomials([2.0**-24, 1 - 2.0**-24], trials, chance).tolist() == ends


def test_a_step_of_seir_hd_is_multinomial_and_keeps_everyone():
    model, count, length = mj.SeirHd(), 40_000, 1 / 6
    sizes = [3e8, 900, 40, 3, 700, 0, 2, 5, 0, 0]
    state = dict(zip(model.compartments, np.array(sizes, float), strict=True))
    theta = {"transmission": 0.6, "asymptomatic": 0.3, "reported_symptomatic": 0.2, "seeding": 1.0}
    after, new = jax.jit(stochastic.step, static_argnums=0)(
        model, 0.0, *lanes.repeat((state, theta), count), 3e8, length, jax.random.key(0)
    )
    people = np.array([after[name] for name in model.compartments])
    assert (people.sum(axis=0) == sum(sizes)).all()
    assert (people == np.abs(people.round())).all()

    incubated, onsets, died = 1 - np.exp(-length * np.array([0.2857, 0.6667, 0.0752]))
    for name, truth in ("I_A", stats.binom(900, 0.3 * incubated)), ("D", stats.binom(2, died)):
        assert after[name].mean() == pytest.approx(truth.mean(), abs=4 * truth.std() / count**0.5)
        assert after[name].var() == pytest.approx(truth.var(), rel=0.12)
    assert 3e8 - after["S"].mean() == pytest.approx(0.6 * 743 * length, rel=0.005)
    expected = 0.2 * 40 * onsets, 0.8 * 40 * onsets + 0.3 * 900 * incubated, 2 * died
    assert [float(values[0]) for values in new] == pytest.approx(expected, rel=1e-5)


def test_resampling_gives_each_particle_its_share():
    weights = np.array([0.0, 3.0, np.nan, 1.0, 2.0, 0.0])
    parents, log_mean = resample(jnp.log(weights) - 900, 0.4)
    assert parents.tolist() == [1, 1, 1, 3, 4, 4]
    assert log_mean == pytest.approx(-900)
    parents, log_mean = resample(jnp.full(3, jnp.nan), 0.4)
    assert (parents.tolist(), log_mean) == ([0, 1, 2], -np.inf)


@pytest.mark.parametrize("z", [(0.0, 0.0), (-0.8, -1.0), (0.7, 0.8)])
def test_the_filter_matches_the_forward_algorithm(z):
    lane = lanes.repeat((window(), np.array(z)), 40)
    estimates = FILTER.log_likelihood(PROGRAM, *lane, np.random.default_rng(0))
    assert 0 < estimates.std() < 0.1
    assert np.log(np.exp(estimates).mean()) == pytest.approx(exact_log_likelihood(z), abs=0.03)


def test_padding_days_are_never_read():
    scores = [
        FILTER.log_likelihood(
            PROGRAM, *lanes.repeat((window(padding=fill), np.zeros(2)), 1), np.random.default_rng(0)
        )
        for fill in (0.0, np.nan)
    ]
    assert scores[0] == scores[1]


@pytest.mark.parametrize("seed", range(3))
def test_iterated_filtering_climbs_from_afar_to_the_exact_mode(seed):
    best = optimize.minimize(exact_potential, np.zeros(2), method="BFGS")
    start = np.array([-2.0, 2.0])
    engine, schedule = ParticleFilter(PROGRAM, 2000, STEPS), Schedule(60, 0.2, 20.0)
    z, potential = jax.jit(ParticleFilter.climb, static_argnums=0)(
        engine, window(), start, schedule, jax.random.key(seed)
    )
    assert exact_potential(start) > best.fun + 5
    assert exact_potential(np.asarray(z)) < best.fun + 0.05
    assert potential == pytest.approx(best.fun, abs=0.25)


def test_locate_improves_on_the_deterministic_mode_and_keeps_its_curvature():
    lane, rng = lanes.repeat((window(DYING_OUT), np.zeros(2)), 2), np.random.default_rng(0)
    mode, fit = (calibrator.locate(PROGRAM, *lane, rng) for calibrator in (mj.Mode(), FILTER))
    best = optimize.minimize(exact_potential, np.zeros(2), args=(DYING_OUT,))
    assert exact_potential(mode.z[0], DYING_OUT) > best.fun + 0.2
    assert exact_potential(fit.z[0], DYING_OUT) < best.fun + 0.05
    np.testing.assert_array_equal(fit.z[0], fit.z[1])
    np.testing.assert_array_equal(fit.curvature, mode.curvature)


def test_a_walk_that_does_harm_leaves_the_mode_in_place():
    lane, rng = lanes.repeat((window(), np.zeros(2)), 1), np.random.default_rng(0)
    wild = Filter(particles=2000, iterations=1, step_size=1e3, steps_per_day=STEPS)
    mode, fit = (calibrator.locate(PROGRAM, *lane, rng) for calibrator in (mj.Mode(), wild))
    np.testing.assert_array_equal(fit.z, mode.z)


def test_auto_means_mdl_and_evidence_is_refused():
    counts = Counts.from_daily(np.ones(30))
    data = mj.Surveillance("here", date(2020, 3, 1), counts, 1e5, deaths=counts)
    assert mj.Settings.of().method_for(data) == "evidence"
    assert mj.Settings.of(calibrator="filter").method_for(data) == "mdl"
    with pytest.raises(mj.InputError, match="Give --method mdl or base"):
        mj.Settings.of(calibrator="filter", method="evidence")


@pytest.mark.parametrize(
    "sizes", [{"particles": 1}, {"iterations": 0}, {"halving": 0}, {"step_size": np.nan}]
)
def test_impossible_sizes_are_refused(sizes):
    with pytest.raises(mj.InputError, match="Raise them"):
        Filter(**sizes)
