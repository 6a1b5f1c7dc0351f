"""Public data sets by name: downloaded once, kept in the cache, and credited."""

import os
from dataclasses import dataclass
from datetime import date
from pathlib import Path

from mdl_jax.data import text
from mdl_jax.errors import InputError
from mdl_jax.progress import Progress
from mdl_jax.runtime import cache_folder

_TIMEOUT_SECONDS = 30


@dataclass(frozen=True)
class NamedSource:
    """Files under one address. The first holds the cases."""

    address: str
    files: tuple[str, ...]
    credit: str


_NYT = "https://raw.githubusercontent.com/nytimes/covid-19-data/master/"
_NYT_CREDIT = (
    "Data from The New York Times, based on reports from state and local health agencies; for "
    "non-commercial use, with credit. Terms: https://github.com/nytimes/covid-19-data"
)
_JHU = (
    "https://raw.githubusercontent.com/CSSEGISandData/COVID-19/master/"
    "csse_covid_19_data/csse_covid_19_time_series/"
)
_JHU_CREDIT = (
    "Data from the COVID-19 Data Repository of the CSSE at Johns Hopkins University; CC BY 4.0. "
    "Terms: https://github.com/CSSEGISandData/COVID-19"
)


def _jhu(part: str) -> NamedSource:
    files = tuple(f"time_series_covid19_{kind}_{part}.csv" for kind in ("confirmed", "deaths"))
    return NamedSource(_JHU, files, _JHU_CREDIT)


SOURCES = {
    "nyt:states": NamedSource(_NYT, ("us-states.csv",), _NYT_CREDIT),
    "nyt:counties": NamedSource(_NYT, ("us-counties.csv",), _NYT_CREDIT),
    "jhu:us": _jhu("US"),
    "jhu:global": _jhu("global"),
    "owid": NamedSource(
        "https://catalog.ourworldindata.org/garden/covid/latest/compact/",
        ("compact.csv",),
        "Data from Our World in Data; CC BY 4.0, and its providers' own terms. "
        "Terms: https://ourworldindata.org/coronavirus",
    ),
}


def is_named(name: str) -> bool:
    """Whether INPUT is a named source. A file of that name comes first."""
    if os.path.isfile(name):  # noqa: PTH113 - unlike Path, it accepts any text
        return False
    if name.lower() not in SOURCES and name.lower().startswith(("nyt:", "jhu:", "owid:", "http")):
        if ":" not in name:
            return False
        raise InputError(f"{name} is not a file. Download it, or use {', '.join(SOURCES)}.")
    return name.lower() in SOURCES


def fetch(name: str, *, refresh: bool, progress: Progress) -> tuple[Path, str]:
    """The cached cases file of a named source, and the line that credits it."""
    source = SOURCES[name.lower()]
    folder = cache_folder() / "sources"
    mirror = os.environ.get("MDL_JAX_MIRROR")
    address = f"{mirror.rstrip('/')}/" if mirror else source.address
    for file in source.files:
        if refresh or not (folder / file).is_file():
            _download(address + file, folder / file, progress)
    path = folder / source.files[0]
    return path, f"{source.credit} (downloaded {date.fromtimestamp(path.stat().st_mtime)})"


def _download(url: str, path: Path, progress: Progress) -> None:
    import pooch

    partial = path.with_name(f".partial-{os.urandom(6).hex()}")
    bar = _Bar(f"Downloading {path.name} (kB)", url, progress)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with partial.open("w+b") as file:
            pooch.HTTPDownloader(bar, chunk_size=1 << 16, timeout=_TIMEOUT_SECONDS)(url, file, None)
            file.seek(0)
            header = file.readline(10_000)
        if b"," not in header or header.lstrip().startswith((b"<", b"{")):
            raise InputError(
                f"{url} did not send a table. Log in to the network, or download the file "
                "yourself and give its path."
            )
        partial.replace(path)
    except OSError as error:  # which the errors of requests derive from
        response = getattr(error, "response", None)
        cause = error.strerror or "no connection, or it broke off"
        if response is not None:
            cause = f"HTTP status {response.status_code}"
        raise InputError(
            f"Cannot download {url} to {path.parent}: {cause}. If you are offline, fetch the file "
            "elsewhere and give its path."
        ) from error
    finally:
        if partial.exists():
            partial.unlink()


@dataclass
class _Bar:
    """The progress bar that pooch drives. It also stops a download at the size limit."""

    task: str
    url: str
    progress: Progress
    total: int = 0
    done: int = 0

    def update(self, size: int) -> None:
        self.done += size
        text.check_size(self.done, self.url)
        self.progress(self.task, self.done // 1000, max(self.total, self.done) // 1000)

    def reset(self) -> None:
        self.done = 0

    def close(self) -> None:
        pass
