import numpy as np
import pytest

import mdl_jax as mj
from mdl_jax.mdl.search import Search

TABLE = mj.simulate(1, days=80, reported_rate=0.2)
QUICK = {"mapped_draws": 4, "calibrator": "mode"}


@pytest.fixture(scope="module")
def fit():
    return mj.estimate(mj.read(TABLE, use="cases"), periods=["2020-04-05"], mapped_draws=8)


def test_cases_alone_choose_mdl_and_each_period_gets_its_shortest_rate(fit):
    assert fit.method == "mdl"
    assert [period["start"] for period in fit.periods][1:] == ["2020-04-05"]
    for number, period in enumerate(fit.periods, start=1):
        profile = fit.cost_profile[fit.cost_profile["period"] == number].set_index("alpha")
        assert profile["refined_bits"][period["reported_rate"]] == profile["refined_bits"].min()
        assert (profile["refined_bits"] <= profile["bits"]).all()
        terms = profile[["baseline_bits", "parameter_bits", "infection_bits", "data_bits"]]
        np.testing.assert_allclose(terms.sum(axis=1), profile["bits"])


def test_the_total_is_the_cases_over_the_rate(fit):
    total, rate = fit.total_infections, fit.reported_rate
    assert total.lower < total.upper
    assert total.estimate * rate.estimate == pytest.approx(TABLE["cases"].sum())
    assert fit.to_frame()["cumulative_total"].iloc[-1] == pytest.approx(total.estimate)
    assert fit.daily("shortest_total").estimate.sum() == pytest.approx(total.estimate)


def test_nuts_ran_for_the_baseline_and_the_winner(fit):
    posterior = fit.to_arviz().posterior
    assert posterior["baseline_transmission"].shape == (4, 250, 2)
    modes = [period["parameters"]["transmission"] for period in fit.periods]
    np.testing.assert_allclose(posterior["transmission"].mean(("chain", "draw")), modes, rtol=0.01)
    assert fit.diagnostics["r_hat"] < 1.05


def test_the_stated_sensitivity_is_what_other_settings_give(fit):
    for row in fit.basis["sensitivity"]:
        changed = {name: row[name] for name in ("starting_rate", "selection")}
        other = mj.estimate(fit.data, periods=["2020-04-05"], **changed, **QUICK)
        assert other.total_infections.estimate == pytest.approx(row["total_infections"])
    assert len(fit.basis["sensitivity"]) == 5
    assert "Cases alone rarely identify the rate" in fit.basis["statements"][0]


@pytest.mark.parametrize(
    "model, use, selection, rule",
    [
        ("saphire", "cases,deaths", "auto", "refined"),
        ("seir-hd", "cases", "auto", "refined"),
        ("seir-hd", "cases,deaths", "auto", "paper"),
        ("seir-hd", "cases,deaths", "refined", "refined"),
    ],
)
def test_the_default_rule_suits_the_model_and_the_data(model, use, selection, rule):
    settings = mj.Settings.of(model=model, selection=selection)
    assert settings.selection_for(mj.read(TABLE, use=use)) == rule


def test_a_run_records_the_rule_that_it_used(fit):
    assert fit.settings["selection"] == fit.basis["sensitivity"][0]["selection"] == "refined"


def test_the_same_seed_gives_the_same_result(fit):
    first, again, other = (mj.estimate(fit.data, seed=seed, **QUICK) for seed in (1, 1, 2))
    assert first.summary() == again.summary()
    assert not np.array_equal(first.paths.total[1:], other.paths.total[1:])


def test_impossible_candidates_are_left_out_and_an_edge_is_named():
    population = 8 * TABLE["cases"].sum()
    data = mj.read(TABLE, use="cases", population=population)
    fit = mj.estimate(data, periods=["2020-04-05"], selection="authors", **QUICK)
    assert np.isfinite(fit.cost_profile).all().all()
    assert fit.cost_profile.query("period == 2")["alpha"].min() > 0.05
    assert fit.paths.total.sum(axis=1).max() <= population
    assert any("edge of the grid" in warning for warning in fit.warnings)


def test_baseinfer_follows_the_assumed_starting_rate(fit):
    low, high = (
        mj.estimate(fit.data, method="base", starting_rate=r, **QUICK) for r in (0.05, 0.5)
    )
    assert low.total_infections.estimate > 2 * high.total_infections.estimate
    assert low.cost_profile.empty


def test_earlier_infections_lower_the_susceptible(fit):
    fresh, used = (
        mj.estimate(fit.data, method="base", infected_before=n, periods="one", **QUICK)
        for n in (0, 1e6)
    )
    ratio = (
        used.periods[0]["parameters"]["transmission"]
        / fresh.periods[0]["parameters"]["transmission"]
    )
    assert ratio == pytest.approx(2, rel=0.15)


def test_deaths_identify_the_rate_in_a_users_model(cli, tmp_path):
    from mdl_jax.models.registry import find_model
    from mdl_jax.runtime import in_float64

    theta, state = {"beta": 0.3, "reported": 0.1}, {"S": 1e7, "E": 3000.0, "I": 4000.0}
    daily = in_float64(mj.Solver().solve)(
        find_model("examples/seirm.py:Seirm"), state, theta, 1e7, 60
    )[1]
    TABLE[:60].assign(
        cases=np.round(daily.reported), deaths=np.round(daily.deaths), population=10**7
    ).to_csv(tmp_path / "cases.csv", index=False)
    flags = "--daily --method mdl --calibrator mode --periods one --mapped-draws 2 --out"
    model = ["--model", "examples/seirm.py:Seirm"]
    assert cli("estimate", tmp_path / "cases.csv", *model, *flags.split(), tmp_path).status == 0
    run = mj.load(tmp_path)
    assert run.periods[0]["parameters"]["beta"] == pytest.approx(0.3, rel=0.05)
    assert run.reported_rate.estimate == pytest.approx(0.1, rel=0.3)
    refused = cli("scenarios", tmp_path)
    assert (refused.status, "--model FILE.py:NAME" in refused.err) == (2, True)
    assert cli("scenarios", tmp_path, *model).status == 0


def test_draws_take_every_stage_of_step_2(monkeypatch):
    stages, step_two = set(), Search.step_two

    def watched(search, *arguments):
        stages.add(search.stages)
        return step_two(search, *arguments)

    monkeypatch.setattr(Search, "step_two", watched)
    mj.estimate(mj.read(TABLE, use="cases"), periods=["2020-04-05"], **QUICK)
    assert stages == {("gradient", "nelder-mead")}
