import os
from dataclasses import dataclass
from pathlib import Path

import pytest
from hypothesis import settings

from mdl_jax import runtime

runtime.speed_up()
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def real_data():
    """The folder of real surveillance files, which the repository does not hold."""
    folder = Path(os.environ.get("MDL_JAX_DATA") or Path(__file__).parents[2] / "shared" / "data")
    if not folder.is_dir():
        pytest.skip("needs the real data files: set MDL_JAX_DATA (see docs/accuracy.md)")
    return folder


@dataclass
class Outcome:
    status: int
    out: str
    err: str


@pytest.fixture
def cli(capsys):
    """Run `mdl-jax ARGUMENTS` in this process."""
    from mdl_jax.cli.app import main

    def run(*arguments):
        capsys.readouterr()
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return Outcome(stop.value.code, *capsys.readouterr())

    return run


@pytest.fixture
def float64():
    """For tests that call the numerical core directly, not through an entry point."""
    import jax

    with jax.enable_x64(True):
        yield
