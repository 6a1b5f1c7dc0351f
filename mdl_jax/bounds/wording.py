"""A result in plain words, the same on the terminal and in the report."""

from __future__ import annotations

from mdl_jax.bounds.result import Bounds

LEARNER_HEADER = ("Learner", "Factor", "Lower", "Upper", "Verdict")


def headline(result: Bounds) -> str:
    """The answer, in two sentences."""
    if result.ceiling is None or result.max_infections is None:
        return f"These data set no reliable ceiling on infections per case. {result.reason}"
    isolated = result.settings.isolated_share
    return (
        f"Up to {result.valid_until}, there were at most {result.ceiling:,.1f} infections per "
        f"reported case. If {f'{isolated:.0%} of people were' if isolated else 'nobody was'} "
        f"fully isolated, that is at most {result.max_infections:,.0f} infections "
        f"({result.max_infections / result.population:.0%} of the population)."
    )


def describe_window(result: Bounds) -> str:
    window = result.window
    peak = f"peak on {window.peak}" if window.peak else "no peak"
    return f"Window: {window.start} to {window.end}; early part to {window.early_end}; {peak}."


def learner_rows(result: Bounds) -> list[tuple[str, ...]]:
    """The cells under `LEARNER_HEADER`. An unreliable learner has dashes and its reason."""
    return [
        (
            name,
            *("-" if x is None else f"{x:,.1f}" for x in (it.factor, it.lower, it.upper)),
            it.reason or ("Passed Test 2." if it.delta is None else "Passed Tests 1 and 2."),
        )
        for name, it in result.learners.items()
    ]
