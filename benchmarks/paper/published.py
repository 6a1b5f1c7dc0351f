"""What Cui et al. state: the test beds, and the numbers that ours are set beside."""

from dataclasses import dataclass
from datetime import date

MODELS = ("SAPHIRE", "SEIR+HD")
FORECAST_DAYS = 14


@dataclass(frozen=True)
class Bed:
    """One test bed. Pairs are in the order of `MODELS`."""

    site: str
    season: str
    starts: tuple[date, ...]
    """The first day of each period, from Tables S10 to S25."""
    end: date
    alphas: tuple[tuple[float, ...], tuple[float, ...]]
    """α* of each period, from the authors' step-2 scripts."""
    rho_total: tuple[float, ...] = ()
    """From the caption of Figure 2."""
    interventions: tuple[date, ...] = ()
    """The work-from-home and shelter dates, where the authors' scripts give them."""

    @property
    def name(self) -> str:
        return f"{self.site.removesuffix(' metro').removesuffix(' Bay Area')}, {self.season}"


def _days(text: str) -> tuple[date, ...]:
    return tuple(date.fromisoformat(f"2020-{day}") for day in text.split())


def _spring(
    site: str,
    days: str,
    saphire: tuple[float, ...],
    seir_hd: tuple[float, ...],
    rho_total: tuple[float, float],
    interventions: str = "",
) -> Bed:
    *starts, end = _days(days)
    alphas = saphire, seir_hd
    return Bed(site, "spring", tuple(starts), end, alphas, rho_total, _days(interventions))


def _fall(site: str, days: str, saphire: float, seir_hd: float) -> Bed:
    start, end = _days(days)
    return Bed(site, "fall", (start,), end, ((saphire,), (seir_hd,)))


BEDS = (
    _spring(
        "Minneapolis metro",
        "03-06 04-17 05-22 06-21 07-14",
        (0.07, 0.09, 0.08, 0.10),
        (0.05, 0.14, 0.13, 0.08),
        (1.20, 2.62),
        "03-17 03-26",
    ),
    _spring(
        "South Florida",
        "03-06 03-26 04-05 04-29 05-29 06-27",
        (0.08, 0.07, 0.07, 0.07, 0.07),
        (0.11, 0.05, 0.07, 0.08, 0.09),
        (5.47, 1.22),
        "03-11 03-30",
    ),
    _spring(
        "Philadelphia metro",
        "03-06 03-26 04-15 04-25 05-25 06-14 07-15",
        (0.26, 0.27, 0.19, 0.16, 0.14, 0.15),
        (0.07, 0.40, 0.20, 0.25, 0.20, 0.15),
        (7.21, 6.39),
    ),
    _spring(
        "San Francisco Bay Area",
        "02-23 03-18 04-04 05-14 06-19 07-04",
        (0.27, 0.17, 0.16, 0.18),  # The fifth period's is not known.
        (0.10, 0.17, 0.13, 0.15, 0.16),
        (1.79, 1.58),
    ),
    _fall("Minneapolis metro", "09-10 10-09", 0.25, 0.13),
    _fall("South Florida", "10-15 11-14", 0.21, 0.14),
    _fall("Philadelphia metro", "09-16 10-15", 0.24, 0.18),
    _fall("San Francisco Bay Area", "10-10 11-09", 0.23, 0.23),
)

SCENARIO_BED = BEDS[0]
REMAINING_INFECTIOUSNESS = (0.4, 0.5, 0.6)

TRUTH = {
    "SAPHIRE": {"transmission": 0.5, "ascertainment": 0.2},
    "SEIR+HD": {
        "transmission": 0.8,
        "asymptomatic": 0.5,
        "reported_symptomatic": 0.2,
        "shelter_contacts": 0.3,
    },
}
SYMBOLS = {"SAPHIRE": ("b", "r"), "SEIR+HD": ("β0", "α", "α1", "σ")}

NOISE_LEVELS = (0.05, 0.1, 0.2, 0.5, 1.0)
NOISE_FITS = {
    "SAPHIRE": (
        ((0.4552, 0.2473), (0.4879, 0.2220)),
        ((0.4524, 0.2487), (0.4774, 0.2315)),
        ((0.4398, 0.2749), (0.4825, 0.2417)),
        ((0.4109, 0.2678), (0.4670, 0.2315)),
        ((0.4356, 0.3583), (0.5164, 0.2887)),
    ),
    "SEIR+HD": (
        ((0.6097, 0.0866, 0.2745, 0.2239), (0.7189, 0.3110, 0.1834, 0.2769)),
        ((0.6207, 0.0745, 0.2810, 0.2548), (0.8656, 0.6388, 0.3021, 0.2022)),
        ((0.5905, 0.0446, 0.2640, 0.2806), (0.9530, 0.6663, 0.3354, 0.2561)),
        ((0.5971, 0.0426, 0.2770, 0.2604), (1.0059, 0.7027, 0.3116, 0.2271)),
        ((0.5933, 0.0243, 0.3887, 0.1735), (1.0020, 0.7032, 0.3539, 0.1906)),
    ),
}
"""Tables S6 and S7: Θ̂ and Θ* at each noise level."""

SPREADS = {
    "SAPHIRE": (((0.4528, 0.0009), (0.2506, 0.0009)), ((0.4705, 0.0039), (0.2393, 0.0040))),
    "SEIR+HD": (
        ((0.6524, 0.0957), (0.1244, 0.1280), (0.2777, 0.0057), (0.2598, 0.0184)),
        ((0.8270, 0.1109), (0.4412, 0.1815), (0.2661, 0.0237), (0.2658, 0.0080)),
    ),
}
"""Tables S8 and S9: for Θ̂ and for Θ*, each parameter's mean and standard deviation."""
