"""The three moves between trees (Guimerà et al. 2020), each with its Hastings ratio."""

from math import log, perm
from random import Random

from mdl_jax.formula.operators import ARITY, OPERATORS, PARAMETERS, VARIABLES
from mdl_jax.formula.trees import MAX_NODES, Tree

ROOT_SHARE, RELABEL_SHARE = 0.05, 0.45

Proposal = tuple[Tree, float]
"""A tree, and the log of the chance of the move back over the chance of the move there."""


class Space:
    """The trees that a search may visit. The default is every operator and 50 nodes."""

    def __init__(
        self,
        operators: tuple[str, ...] = tuple(OPERATORS),
        variables: tuple[str, ...] = VARIABLES,
        parameters: int = len(PARAMETERS),
        max_nodes: int = MAX_NODES,
    ) -> None:
        self.operators = operators
        self.leaves = variables + PARAMETERS[:parameters]
        self.max_nodes = max_nodes
        self._parameters = parameters
        self._labels = [
            [label for label in self.leaves + operators if ARITY[label] == arity]
            for arity in range(3)
        ]
        self._elementary_count = {
            arity: len(labels) * len(self.leaves) ** arity
            for arity, labels in enumerate(self._labels)
            if labels
        }
        self._arities = list(self._elementary_count)

    def namings(self, parameters: int) -> int:
        """The ways to name that many parameters."""
        return perm(self._parameters, parameters)

    def propose(self, tree: Tree, random: Random) -> Proposal | None:
        """One random move, or None where the move drawn cannot be made."""
        draw = random.random()
        if draw < ROOT_SHARE / 2:
            proposal: Proposal | None = self.add_root(tree, random)
        elif draw < ROOT_SHARE:
            proposal = self.remove_root(tree, random)
        elif draw < ROOT_SHARE + RELABEL_SHARE:
            proposal = self.relabel(tree, random)
        else:
            proposal = self.replace_elementary(tree, random)
        return proposal if proposal and len(proposal[0]) <= self.max_nodes else None

    def add_root(self, tree: Tree, random: Random) -> Proposal:
        """Put an operator above the tree; a binary one gets a leaf on either side."""
        root = random.choice(self.operators)
        if ARITY[root] == 1:
            return (root, *tree), self._log_roots(root)
        leaf = random.choice(self.leaves)
        grown = (root, leaf, *tree) if random.random() < 0.5 else (root, *tree, leaf)
        return grown, self._log_roots(root)

    def remove_root(self, tree: Tree, random: Random) -> Proposal | None:
        root = tree[0]
        if ARITY[root] == 0:
            return None
        if ARITY[root] == 1:
            return tree[1:], -self._log_roots(root)
        split, open_places = 1, 1
        while open_places:
            open_places += ARITY[tree[split]] - 1
            split += 1
        dropped, kept = tree[1:split], tree[split:]
        if random.random() < 0.5:
            dropped, kept = kept, dropped
        return (kept, -self._log_roots(root)) if len(dropped) == 1 else None

    def _log_roots(self, root: str) -> float:
        return log(len(self.operators) * len(self.leaves) ** (ARITY[root] - 1))

    def relabel(self, tree: Tree, random: Random) -> Proposal:
        """Give one node a label of the same arity."""
        at = random.randrange(len(tree))
        label = random.choice(self._labels[ARITY[tree[at]]])
        return (*tree[:at], label, *tree[at + 1 :]), 0.0

    def replace_elementary(self, tree: Tree, random: Random) -> Proposal:
        """Swap a subtree of at most one operator for another."""
        sites = _elementary_sites(tree)
        at = random.choice(sites)
        old, new = ARITY[tree[at]], random.choice(self._arities)
        subtree = (random.choice(self._labels[new]), *random.choices(self.leaves, k=new))
        changed = tree[:at] + subtree + tree[at + old + 1 :]
        there = len(sites) * self._elementary_count[new]
        back = len(_elementary_sites(changed)) * self._elementary_count[old]
        return changed, log(there / back)


def _elementary_sites(tree: Tree) -> list[int]:
    arities = [ARITY[label] for label in tree]
    return [
        at
        for at, arity in enumerate(arities)
        if arity == 0 or arities[at + 1] == arities[at + arity] == 0
    ]
