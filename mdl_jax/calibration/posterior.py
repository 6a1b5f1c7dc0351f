"""Draws with their sampler statistics, and the one adapter for ArviZ 0.x and 1.x."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

_HIGHEST_R_HAT = 1.05
_LOWEST_ESS = 100
_MOST_DIVERGENT = 0.01


def _arviz() -> Any:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)  # 0.23 announces 1.0 on import.
        import arviz

    return arviz


@dataclass(frozen=True)
class Posterior:
    """Arrays with axes (chain, draw), and for some variables a third, named in `dimensions`."""

    draws: Mapping[str, NDArray[Any]]
    statistics: Mapping[str, NDArray[Any]]
    dimensions: Mapping[str, str]

    def _groups(self) -> dict[str, Any]:
        import xarray as xr

        def dataset(arrays: Mapping[str, NDArray[Any]]) -> Any:
            variables = {
                name: (("chain", "draw", self.dimensions.get(name, "run"))[: values.ndim], values)
                for name, values in arrays.items()
            }
            bare = xr.Dataset(variables)
            return bare.assign_coords({name: np.arange(size) for name, size in bare.sizes.items()})

        groups = {"posterior": self.draws, "sample_stats": self.statistics}
        return {name: dataset(arrays) for name, arrays in groups.items() if arrays}

    def to_arviz(self) -> Any:
        """An `InferenceData` under ArviZ 0.x, and an `xarray.DataTree` under 1.x."""
        import xarray as xr

        arviz = _arviz()
        if arviz.__version__.startswith("0."):
            return arviz.InferenceData(**self._groups())
        return xr.DataTree.from_dict(self._groups())

    def write(self, path: Path) -> None:
        """A netCDF file that either ArviZ opens."""
        import xarray as xr

        # HDF5 crashes on a full disk, so the file is built in memory and written by Python.
        path.write_bytes(xr.DataTree.from_dict(self._groups()).to_netcdf(engine="h5netcdf"))

    @classmethod
    def read(cls, path: Path) -> Posterior:
        import xarray as xr

        with xr.open_datatree(path, engine="h5netcdf") as tree:
            draws, statistics = (
                dict(tree[name].data_vars) if name in tree.children else {}
                for name in ("posterior", "sample_stats")
            )
            return cls(
                {str(name): values.to_numpy() for name, values in draws.items()},
                {str(name): values.to_numpy() for name, values in statistics.items()},
                {str(name): str(v.dims[2]) for name, v in draws.items() if v.ndim > 2},
            )

    def diagnostics(self) -> dict[str, Any]:
        """The worst R-hat and bulk effective sample size of any variable, and the divergences."""
        if not self.statistics:
            return {}
        arviz, posterior = _arviz(), self._groups()["posterior"]

        def values(dataset: Any) -> NDArray[np.float64]:
            return np.concatenate([np.ravel(dataset[name]) for name in self.draws])

        diverging = self.statistics["diverging"]
        several = posterior.sizes["chain"] > 1
        return {
            "r_hat": float(np.nanmax(values(arviz.rhat(posterior)))) if several else None,
            "ess": float(np.nanmin(values(arviz.ess(posterior)))),
            "divergences": int(diverging.sum()),
            "transitions": int(diverging.size),
        }


def sampler_warnings(diagnostics: Mapping[str, Any]) -> list[str]:
    """What is wrong with a NUTS run, given its `Posterior.diagnostics`."""
    if "ess" not in diagnostics:
        return []
    faults = []
    if (diagnostics["r_hat"] or 1) > _HIGHEST_R_HAT:
        faults.append(f"R-hat is {diagnostics['r_hat']:.2f} (above {_HIGHEST_R_HAT})")
    if diagnostics["ess"] < _LOWEST_ESS:
        faults.append(
            f"the effective sample size is {diagnostics['ess']:.0f} (below {_LOWEST_ESS})"
        )
    if (share := diagnostics["divergences"] / diagnostics["transitions"]) > _MOST_DIVERGENT:
        faults.append(f"{share:.1%} of its transitions diverged")
    if not faults:
        return []
    return [
        f"NUTS did not mix well: {', and '.join(faults)}. "
        "Raise --draws, or compare with --calibrator mode."
    ]
