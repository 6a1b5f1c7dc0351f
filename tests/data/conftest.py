import pandas as pd
import pytest


@pytest.fixture
def write(tmp_path):
    """Write text or bytes to a file, and return its path."""

    def run(content, name="cases.csv"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return run


@pytest.fixture(scope="session")
def series():
    """Counts from Monday 2 March 2020 on, one every `step` days."""

    def run(values, step=1):
        dates = pd.date_range("2020-03-02", periods=len(values), freq=f"{step}D")
        return pd.Series(values, index=dates, dtype=float)

    return run
