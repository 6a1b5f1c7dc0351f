"""Draw the README's picture from the run that `make demo` saved."""

import mdl_jax as mj
from benchmarks.common import DOCS, ROOT

if __name__ == "__main__":
    mj.load(ROOT / "demo").plot().savefig(DOCS / "figures" / "demo.png", dpi=100)
