"""A tree of two-class SVMs (Carreiras 2012), pruned to the classes that there are."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rolandic.core.decoding.svm import Svm, fit_svm
from rolandic.core.signal.arrays import BoolArray, FloatArray, IntArray

_LEGS = {"left-leg", "right-leg"}
_QUESTIONS = (
    ("movement", lambda name: name != "rest"),
    ("lower limb", lambda name: name in {"feet", "left-foot", "right-foot", *_LEGS}),
    ("leg", lambda name: name in _LEGS),
    ("both sides", lambda name: name in {"hands", "feet"}),
    ("right", lambda name: name.startswith("right")),
)


class TreeNode(NamedTuple):
    """One two-class question of the tree. Its sides hold indices of classes."""

    name: str
    negative: tuple[int, ...]
    positive: tuple[int, ...]

    def sides(self, labels: IntArray) -> tuple[BoolArray, BoolArray]:
        """Return which labels reach this node, and which of those are on its positive side."""
        here = np.isin(labels, self.negative + self.positive)
        return here, np.isin(labels[here], self.positive)


def tree_nodes(classes: Sequence[str], among: Sequence[int] | None = None) -> list[TreeNode]:
    """Return the nodes, each before its children.

    Rest or movement; hand or lower limb; foot or leg; left or right. Classes that no question
    parts are taken off one by one.
    """
    among = range(len(classes)) if among is None else among
    if len(among) < 2:
        return []
    answers = [(name, tuple(i for i in among if asks(classes[i]))) for name, asks in _QUESTIONS]
    parting = (answer for answer in answers if 0 < len(answer[1]) < len(among))
    name, positive = next(parting, (classes[among[-1]], (among[-1],)))
    negative = tuple(i for i in among if i not in positive)
    node = TreeNode(f"{name}, or {' '.join(classes[i] for i in negative)}", negative, positive)
    return [node, *tree_nodes(classes, negative), *tree_nodes(classes, positive)]


def fit_tree(
    nodes: Sequence[TreeNode],
    examples: FloatArray,
    labels: IntArray,
    *,
    costs: Sequence[float] = (1.0,),
    widths: Sequence[float] = (1.0,),
    trials: IntArray | None = None,
) -> tuple[Svm, ...]:
    """Fit each node on the examples of its own classes. The settings are those of `fit_svm`."""
    svms = []
    for node in nodes:
        here, positive = node.sides(labels)
        groups = None if trials is None else trials[here]
        svms.append(
            fit_svm(
                examples[here], positive, name=node.name, costs=costs, widths=widths, trials=groups
            )
        )
    return tuple(svms)


def walk_tree(nodes: Sequence[TreeNode], decisions: FloatArray) -> IntArray:
    """Return the class that each row of (examples, nodes) decision values leads to."""
    # Each example holds one class of the branch that it is on, until that is the only one.
    chosen = np.full(len(decisions), nodes[0].negative[0])
    for node, values in zip(nodes, decisions.T, strict=True):
        here = node.sides(chosen)[0]
        chosen[here] = np.where(values[here] > 0, node.positive[0], node.negative[0])
    return chosen


def desynchronised(values: FloatArray, baseline: FloatArray, deviations: float = 2.0) -> BoolArray:
    """Return the windows to train on: those with any feature well under its baseline.

    Both are (windows, features). A trial with no such window keeps them all.
    """
    below = np.any(values < baseline.mean(axis=0) - deviations * baseline.std(axis=0), axis=1)
    return np.asarray(below if below.any() else ~below)
