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
    """Files under one address. The first holds the cases. `populations` is optional."""

    address: str
    files: tuple[str, ...]
    credit: str
    populations: str | None = None


_NYT = "https://raw.githubusercontent.com/nytimes/covid-19-data/master/"
_NYT_CREDIT = (
    "Data from The New York Times, based on reports from state and local health agencies; for "
    "non-commercial use, with credit. Terms: https://github.com/nytimes/covid-19-data"
)
_JHU = "https://raw.githubusercontent.com/CSSEGISandData/COVID-19/master/csse_covid_19_data/"
_JHU_CREDIT = (
    "Data from the COVID-19 Data Repository of the CSSE at Johns Hopkins University; CC BY 4.0. "
    "Terms: https://github.com/CSSEGISandData/COVID-19"
)


def _jhu(part: str, populations: str | None = None) -> NamedSource:
    stem = "csse_covid_19_time_series/time_series_covid19"
    files = tuple(f"{stem}_{kind}_{part}.csv" for kind in ("confirmed", "deaths"))
    return NamedSource(_JHU, files, _JHU_CREDIT, populations)


SOURCES = {
    "nyt:states": NamedSource(_NYT, ("us-states.csv",), _NYT_CREDIT),
    "nyt:counties": NamedSource(_NYT, ("us-counties.csv",), _NYT_CREDIT),
    "jhu:us": _jhu("US"),
    "jhu:global": _jhu("global", "UID_ISO_FIPS_LookUp_Table.csv"),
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
    prefixes = ("nyt:", "jhu:", "owid:", "http:", "https:")
    if name.lower() not in SOURCES and name.lower().startswith(prefixes):
        raise InputError(f"{name} is not a file. Download it, or use {', '.join(SOURCES)}.")
    return name.lower() in SOURCES


def fetch(name: str, refresh: bool, progress: Progress) -> tuple[Path, Path | None, list[str]]:
    """A named source's cached cases file, its table of populations, and notes with its credit."""
    source = SOURCES[name.lower()]
    mirror = os.environ.get("MDL_JAX_MIRROR")

    def cached(file: str) -> Path:
        path = cache_folder() / "sources" / Path(file).name
        if refresh or not path.is_file():
            url = f"{mirror.rstrip('/')}/{path.name}" if mirror else source.address + file
            _download(url, path, progress)
        return path

    cases, *_ = [cached(file) for file in source.files]
    notes = [f"{source.credit} (downloaded {date.fromtimestamp(cases.stat().st_mtime)})"]
    try:
        return cases, cached(source.populations) if source.populations else None, notes
    except InputError as error:
        return cases, None, [*notes, f"No populations were read. {error}"]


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
