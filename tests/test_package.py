import json
import os
import subprocess
import sys
import venv
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]


@pytest.mark.package
def test_a_wheel_and_a_git_install_run_outside_the_checkout(tmp_path):
    def run(*words):
        environment = {key: value for key, value in os.environ.items() if key != "PYTHONPATH"}
        done = subprocess.run(words, cwd=tmp_path, env=environment, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout

    run(sys.executable, "-m", "build", "--wheel", "--outdir", tmp_path, ROOT)
    venv.create(tmp_path / "env", with_pip=True)
    programs = tmp_path / "env" / "bin"
    for number, source in enumerate([next(tmp_path.glob("*.whl")), f"git+{ROOT.as_uri()}"]):
        run(programs / "pip", "install", source)
        out = tmp_path / f"demo-{number}"
        summary = run(programs / "mdl-jax", "demo", "--calibrator", "mode", "--json", "--out", out)
        assert json.loads(summary)["total_infections"]["estimate"] > 0
        assert "simulated region" in (out / "report.html").read_text("utf-8")
        run(programs / "pip", "uninstall", "--yes", "mdl-jax")
