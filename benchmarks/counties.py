"""Every county of the JHU files for 2020, through the real command: time, memory and statuses."""

import argparse
import contextlib
import json
import os
import platform
import shutil
import subprocess
import sys
import time

import numpy as np
import pandas as pd
import psutil

import mdl_jax as mj
from benchmarks.common import WORK, data_folder, publish
from mdl_jax import lanes, runtime

END = "2020-12-31"


def resident(process: psutil.Process) -> int:
    """Bytes in memory, summed over a process and all that it started."""
    total = 0
    with contextlib.suppress(psutil.Error):
        for member in (process, *process.children(recursive=True)):
            with contextlib.suppress(psutil.Error):
                total += member.memory_info().rss
    return total


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--limit", type=int, help="only this many counties, spread over the file")
    parser.add_argument("--cold", action="store_true", help="start with no cached compilations")
    parser.add_argument("--write", action="store_true", help="put the table in docs/batch.md")
    options = parser.parse_args()
    source = data_folder() / "jhu" / "time_series_covid19_confirmed_US.csv"
    work = WORK / "counties"
    shutil.rmtree(work, ignore_errors=True)
    command = [sys.executable, "-m", "mdl_jax", "estimate", str(source), "--all-regions"]
    command += ["--end", END, "--calibrator", "mode", "--out", str(work / "run")]
    if options.limit:
        names = list(mj.read_all(source, end=END))
        for index in np.unique(np.linspace(0, len(names) - 1, options.limit).astype(int)):
            command += ["--region", names[index]]
    cache = work / "cache" if options.cold else runtime.cache_folder()

    start, peak = time.perf_counter(), 0
    with subprocess.Popen(command, env=os.environ | {"MDL_JAX_CACHE": str(cache)}) as child:
        process = psutil.Process(child.pid)
        while child.poll() is None:
            peak = max(peak, resident(process))
            time.sleep(0.25)
    minutes = (time.perf_counter() - start) / 60
    if not (work / "run" / "regions.csv").exists():
        sys.exit(f"The command ended with status {child.returncode} and saved no results.")

    summary = json.loads((work / "run" / "summary.json").read_text("utf-8"))
    seconds = pd.read_csv(work / "run" / "regions.csv").query("status == 'ok'")["seconds"]
    row = {
        "Regions": f"{summary['regions']:,}",
        **{f"`{status}`": f"{count:,}" for status, count in summary["statuses"].items()},
        "Wall time (min)": f"{minutes:.1f}",
        "Median fit (s)": f"{seconds.median():.2f}",
        "Peak memory (GB)": f"{peak / 1e9:.2f}",
        "Compilation cache": "empty" if options.cold else "kept",
        "Machine": f"{lanes.cores()} cores, {platform.machine()}",
    }
    publish("batch.md", "counties", pd.DataFrame([row]), write=options.write)


if __name__ == "__main__":
    main()
