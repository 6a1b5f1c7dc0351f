import inspect
import json
import os
import subprocess
import sys

import jax
import pytest

import mdl_jax as mj
from mdl_jax.cli.fitting import Fitting

TABLE = mj.simulate(4, days=80).assign(region="Testland")


@pytest.fixture
def compilations():
    """The names of the programs that JAX is asked to compile, whether cached or not."""
    names = []

    def listen(event, duration, **details):
        if event.endswith("jaxpr_to_mlir_module_duration"):
            names.append(details.get("fun_name"))

    jax.monitoring.register_event_duration_secs_listener(listen)
    yield names
    jax.monitoring.unregister_event_duration_listener(listen)


def python(code, **environment):
    done = subprocess.run(
        [sys.executable, "-c", code], env=os.environ | environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.parametrize(
    ("table", "flags", "message"),
    [
        (TABLE, "--region Tesland", "Testland"),
        (TABLE.drop(columns="population"), "", "--population"),
        (TABLE.assign(cases=0), "--daily", "no cases"),
        (TABLE[:9], "--daily", "9 days"),
        (TABLE, "--population 1000", "above its population"),
        (TABLE, "--method magic", "auto, evidence, mdl, base"),
        (TABLE, "--model sir", "saphire, seir-hd or FILE.py:NAME"),
        (TABLE, "--calibrator mcmc", "nuts, mode"),
        (TABLE, "--solver rk9", "tsit5"),
        (TABLE, "--ifr 0.7", "%"),
        (TABLE, "--forecast -1", "1 to 730"),
        (TABLE, "--shelter 2020-03-20", "--model seir-hd"),
        (TABLE, "--method mdl --periods 2021-01-01", "--periods"),
        (TABLE, "--infected-before 3e6", "exceed the population"),
        (TABLE, "--device gpu:7", "no device"),
    ],
)
def test_bad_input_gets_one_line_before_any_fit_compiles(
    cli, tmp_path, compilations, table, flags, message
):
    table.to_csv(tmp_path / "cases.csv", index=False)
    outcome = cli("estimate", tmp_path / "cases.csv", "--out", tmp_path / "run", *flags.split())
    assert (outcome.status, outcome.out) == (2, "")
    (line,) = outcome.err.splitlines()
    assert message in line
    assert not (tmp_path / "run").exists()
    assert not [name for name in compilations if name.startswith(("jit(_mode", "jit(courses"))]


def test_an_output_path_that_is_a_file_is_refused(cli, tmp_path):
    (tmp_path / "run").write_text("mine")
    assert cli("demo", "--out", tmp_path / "run").status == 2
    assert (tmp_path / "run").read_text() == "mine"


def test_the_demo_holds_its_truth_and_takes_scenarios(cli, tmp_path):
    outcome = cli("demo", "--out", tmp_path, "--calibrator", "mode", "--json")
    summary = json.loads(outcome.out)
    truth = mj.read(tmp_path / "simulated.csv").infections.total
    assert summary["total_infections"]["lower"] < truth < summary["total_infections"]["upper"]
    assert summary == json.loads((tmp_path / "summary.json").read_text())
    assert summary["command"].startswith("mdl-jax demo --out")
    rows = json.loads(cli("scenarios", tmp_path, "--sensitivity", "--json").out)
    assert len(rows) == len(mj.load(tmp_path).scenario_results.table) == 1 + 3 * 4


@pytest.mark.parametrize("method", ["evidence", "mdl"])
def test_a_new_region_or_a_few_more_days_compile_nothing(compilations, method):
    def run(seed, days, population):
        data = mj.read(mj.simulate(seed, days=days, population=population))
        mj.estimate(data, method=method, forecast=7 * seed, mapped_draws=2 * seed, seed=seed)

    run(1, 75, 500_000)
    compilations.clear()
    run(2, 84, 3_000_000)
    assert compilations == []
    jax.jit(lambda x: x + 1)(1)
    assert len(compilations) == 1


ESTIMATE = """
import jax, mdl_jax as mj
events = []
jax.monitoring.register_event_listener(lambda name, **_: events.append(name))
data = mj.read(mj.simulate(4, days=40), use="cases")
fit = mj.estimate(data, calibrator="mode", mapped_draws=3, refinement="none", device="cpu")
print(fit.cost_profile["bits"].sum(), *fit.total_infections)
print(sum(name.endswith("cache_misses") for name in events), len(jax.devices()))
"""


def test_results_do_not_depend_on_devices_or_fusing_and_compilations_are_cached():
    two_devices = {"JAX_NUM_CPU_DEVICES": "2", "XLA_FLAGS": ""}
    runs = [python(ESTIMATE, **changes).splitlines() for changes in ({}, {}, two_devices)]
    assert runs[1] == [runs[0][0], "0 1"]
    assert runs[2][1].endswith(" 2")
    answers = [list(map(float, run[0].split())) for run in runs]
    assert answers[2] == pytest.approx(answers[0], rel=1e-6)


def test_lanes_are_spread_over_devices():
    code = """
import jax, numpy as np
from mdl_jax import lanes
used = set()
fetch = jax.device_get
jax.device_get = lambda result: used.update(result.devices()) or fetch(result)
doubled = lanes.Kernel(lambda _, shared, x: shared * x, 4)(None, 2.0, np.arange(10.0))
print(len(used), doubled.sum())
"""
    assert python(code, JAX_NUM_CPU_DEVICES="3").split() == ["3", "90.0"]


def test_importing_changes_no_jax_setting_and_reading_needs_no_jax():
    code = """
import os, sys
environment = dict(os.environ)
import mdl_jax as mj
mj.read(mj.simulate(days=30))
assert "jax" not in sys.modules
import jax
before = dict(jax.config.values)
[getattr(mj, name) for name in mj.__all__]
print([name for name, value in before.items() if jax.config.values[name] != value])
print([key for key in os.environ if key.startswith(("JAX", "XLA")) and key not in environment])
"""
    assert python(code).split() == ["[]", "[]"]


def test_python_and_the_command_line_have_the_same_defaults():
    options = inspect.signature(mj.estimate).parameters
    for name, parameter in inspect.signature(mj.Settings.of).parameters.items():
        assert options[name].default == parameter.default
    assert Fitting().settings() == mj.Settings.of()
