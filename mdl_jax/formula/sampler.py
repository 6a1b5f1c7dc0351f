"""The Bayesian machine scientist (Guimerà et al. 2020): tempered MCMC over expression trees."""

from __future__ import annotations

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from math import exp, inf, log
from random import Random
from typing import NamedTuple

import numpy as np

from mdl_jax.formula.fitting import Fitter, Observations
from mdl_jax.formula.interpreter import Array
from mdl_jax.formula.moves import Space
from mdl_jax.formula.operators import PARAMETERS
from mdl_jax.formula.trees import Tree, canonical, prior_nats

TEMPERATURES = tuple(1.04**k for k in range(20))

CONSTANT: Tree = (PARAMETERS[0],)

# A fit starts from its neighbour's values, with each of these for a parameter that is new,
# or from one of these throughout. They span the sizes of T, C and their inverses.
_GUESSES = np.array([1.0, -1.0, 1e-5, -1e-5, 1e3])

# A formula that keeps being proposed is fitted again, in case its first fit was a poor one.
_REFIT_AT = frozenset({4, 16, 64, 256})

# The hottest temperature is only 2.1, so a chain can stay caught in a poor formula, and swaps
# hand that formula to the coldest chain. At these fractions of a run the worse half of the
# chains restart from the better half. All fall in the first half, which callers discard.
_RESTART_AT = (0.25, 0.3, 0.35, 0.4, 0.45)


@dataclass(eq=False, slots=True)
class Candidate:
    """A canonical tree and the best fit of it so far. `parameters` is (parameter, region)."""

    tree: Tree
    prior_nats: float
    parameters: Array
    squared_errors: list[float]
    data_nats: float = inf
    proposals: int = 0

    @property
    def nats(self) -> float:
        """The description length: minus the log posterior, up to a constant."""
        return self.data_nats + self.prior_nats


class _State(NamedTuple):
    tree: Tree
    candidate: Candidate
    names: tuple[str, ...]
    # The prior, plus the log of the number of trees that write this formula. They share its
    # posterior mass between them, so the formula counts once.
    untempered_nats: float


def _restarted(chains: list[_State]) -> list[_State]:
    ranked = sorted(chains, key=lambda state: state.candidate.nats)
    return [ranked[rank // 2] for rank in range(len(ranked))]


class Sampler:
    """Runs on the same data share one cache of fits."""

    def __init__(
        self, regions: Sequence[Observations], *, seed: int, space: Space | None = None
    ) -> None:
        self.candidates: dict[Tree, Candidate] = {}
        self._states: dict[Tree, _State | None] = {}
        self._fitter = Fitter(regions)
        self._space = space or Space()
        self._random = Random(seed)
        self._start_random = np.random.default_rng(seed)

    def shortest(self) -> Candidate:
        """The most plausible formula that any run has met."""
        return min(self.candidates.values(), key=lambda candidate: candidate.nats)

    def run(
        self,
        steps: int,
        *,
        temperatures: Sequence[float] = TEMPERATURES,
        seconds: float | None = None,
        on_step: Callable[[int], None] | None = None,
    ) -> list[Candidate]:
        """Start from the constant, and return the coldest chain's formula after each step.

        A step proposes one move at each temperature, then swaps between neighbouring ones.
        Only the second half of the result is a sample of the posterior.
        """
        started, restarts = time.monotonic(), list(_RESTART_AT)
        coldness = [1 / temperature for temperature in temperatures]
        trace = []
        with np.errstate(all="ignore"):
            start = self._state(CONSTANT, None)
            assert start is not None
            chains = [start] * len(coldness)
            for step in range(steps):
                chains = [self._move(*pair) for pair in zip(chains, coldness, strict=True)]
                for cold in range(step % 2, len(chains) - 1, 2):
                    hot = cold + 1
                    gain = chains[cold].candidate.data_nats - chains[hot].candidate.data_nats
                    if self._accepts(gain * (coldness[cold] - coldness[hot])):
                        chains[cold], chains[hot] = chains[hot], chains[cold]
                trace.append(chains[0].candidate)
                if on_step:
                    on_step(step + 1)
                spent = (time.monotonic() - started) / (seconds or inf)
                if spent >= 1:
                    break
                if restarts and max(step / steps, spent) >= restarts[0]:
                    chains = _restarted(chains)
                    del restarts[0]
        return trace

    def _accepts(self, log_ratio: float) -> bool:
        return log_ratio >= 0 or self._random.random() < exp(log_ratio)

    def _move(self, old: _State, coldness: float) -> _State:
        proposal = self._space.propose(old.tree, self._random)
        if proposal is None or (new := self._state(proposal[0], old)) is None:
            return old
        gain = coldness * (old.candidate.data_nats - new.candidate.data_nats)
        gain += old.untempered_nats - new.untempered_nats
        return new if self._accepts(gain + proposal[1]) else old

    def _state(self, tree: Tree, neighbour: _State | None) -> _State | None:
        if tree not in self._states:
            self._states[tree] = self._new_state(tree)
        if (state := self._states[tree]) is not None:
            state.candidate.proposals += 1
            proposals = state.candidate.proposals
            if proposals == 1 or (proposals in _REFIT_AT and state.names):
                self._fit(state, neighbour)
        return state

    def _new_state(self, tree: Tree) -> _State | None:
        if (form := canonical(tree)) is None:
            return None
        if (candidate := self.candidates.get(form.tree)) is None:
            regions = len(self._fitter.days)
            unfitted = np.ones((len(form.names), regions))
            candidate = Candidate(form.tree, prior_nats(form.tree), unfitted, [inf] * regions)
            self.candidates[form.tree] = candidate
        spellings = form.arrangements * self._space.namings(len(form.names))
        return _State(tree, candidate, form.names, candidate.prior_nats + log(spellings))

    def _fit(self, state: _State, neighbour: _State | None) -> None:
        candidate, count, guesses = state.candidate, len(state.names), len(_GUESSES)
        starts = np.empty((count, 2 * guesses, len(self._fitter.days)))
        if candidate.proposals == 1:
            starts[:, :guesses] = starts[:, guesses:] = _GUESSES[:, None]
        else:
            signs = self._start_random.choice((-1.0, 1.0), starts.shape)
            starts[:] = signs * 10 ** self._start_random.normal(-0.5, 1.5, starts.shape)
        if neighbour is not None:
            for slot, name in enumerate(state.names):
                if name in neighbour.names:
                    inherited = neighbour.candidate.parameters[neighbour.names.index(name)]
                    starts[slot, :guesses] = inherited
        parameters, errors = self._fitter.fit(candidate.tree, starts)
        for region, error in enumerate(errors):
            if error < candidate.squared_errors[region]:
                candidate.squared_errors[region] = error
                candidate.parameters[:, region] = parameters[:, region]
        candidate.data_nats = self._fitter.data_nats(candidate.squared_errors, count)
