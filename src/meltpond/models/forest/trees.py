"""A random forest as plain arrays, which load without pickle and outlive scikit-learn releases."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from meltpond.compiled import compiled

_LEAF = -1


@compiled
def _vote(
    rows: NDArray[np.float32], splits: tuple[NDArray[Any], ...], leaves: NDArray[np.float32]
) -> NDArray[np.float32]:
    roots, attribute, threshold, link = splits
    votes = np.zeros((len(rows), leaves.shape[1]), np.float32)
    for root in roots:
        for row in range(len(rows)):
            node = root
            while attribute[node] != _LEAF:
                node = node + 1 if rows[row, attribute[node]] <= threshold[node] else link[node]
            for code in range(leaves.shape[1]):
                votes[row, code] += leaves[link[node], code]
    return votes


@dataclass(frozen=True, eq=False)
class Trees:
    """The nodes of all trees, depth first, so that a node's lower branch is the next node.

    `link` is a node's upper branch or, where `attribute` is -1, its row of class shares in
    `leaves`.
    """

    roots: NDArray[np.int32]
    attribute: NDArray[np.int16]
    threshold: NDArray[np.float32]
    link: NDArray[np.int32]
    leaves: NDArray[np.float32]

    def probabilities(self, rows: NDArray[np.float32]) -> NDArray[np.float32]:
        """(row, class) for (row, attribute), as scikit-learn's `predict_proba` gives them."""
        splits = (self.roots, self.attribute, self.threshold, self.link)
        return _vote(rows, splits, self.leaves) / np.float32(len(self.roots))

    def is_sound(self, attributes: int, classes: int) -> bool:
        """Whether every path ends in a leaf. Compiled code does not check its indices."""
        nodes = np.arange(len(self.attribute))
        whole = (self.roots, self.attribute, self.link)
        if not (
            all(array.dtype.kind == "i" and array.ndim == 1 and array.size for array in whole)
            and self.threshold.shape == self.link.shape == nodes.shape
            and self.leaves.shape[1:] == (classes,)
        ):
            return False
        is_leaf = self.attribute == _LEAF
        lowest = np.where(is_leaf, 0, nodes + 1)
        beyond = np.where(is_leaf, len(self.leaves), len(nodes))
        return bool(
            ((lowest <= self.link) & (self.link < beyond)).all()
            and ((self.attribute >= _LEAF) & (self.attribute < attributes)).all()
            and ((self.roots >= 0) & (self.roots < len(nodes))).all()
        )


def from_scikit_learn(forest: Any, classes: int) -> Trees:
    """A fitted `RandomForestClassifier`, whose labels are codes below `classes`."""
    trees = [estimator.tree_ for estimator in forest.estimators_]
    roots = np.cumsum([0, *(tree.node_count for tree in trees[:-1])])
    is_leaf = np.concatenate([tree.children_left for tree in trees]) < 0
    link = np.concatenate([t.children_right + root for t, root in zip(trees, roots, strict=True)])
    shares = np.concatenate([tree.value[:, 0] for tree in trees])[is_leaf]
    distinct, link[is_leaf] = np.unique(shares, axis=0, return_inverse=True)
    leaves = np.zeros((len(distinct), classes), np.float32)
    leaves[:, forest.classes_] = distinct / distinct.sum(axis=1, keepdims=True)
    exact = np.concatenate([tree.threshold for tree in trees])
    # Rounded down, a threshold splits float32 values exactly as it did.
    nearest = exact.astype(np.float32)
    threshold = np.where(nearest > exact, np.nextafter(nearest, np.float32(-np.inf)), nearest)
    attribute = np.where(is_leaf, _LEAF, np.concatenate([tree.feature for tree in trees]))
    return Trees(
        roots.astype(np.int32), attribute.astype(np.int16), threshold, link.astype(np.int32), leaves
    )
