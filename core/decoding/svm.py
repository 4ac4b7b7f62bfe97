"""Binary RBF-kernel SVMs stored as plain numbers, and a decision tree of them (Carreiras 2012)."""

from collections.abc import Callable, Sequence
from itertools import product
from typing import NamedTuple, Self

import numpy as np
from pydantic import Field, PositiveFloat, model_validator

from rolandic.core.record import Record
from rolandic.core.signal.arrays import BoolArray, FloatArray, IntArray, Matrix, Vector

COSTS = (1.0, 0.1, 10.0)
WIDTHS = (1.0, 0.1, 10.0)
"""The grid of hyperparameters. A tie goes to the earlier value."""
_LEGS = {"left-leg", "right-leg"}
_SPLITS = (
    ("movement", lambda name: name != "rest"),
    ("lower limb", lambda name: name in {"feet", "left-foot", "right-foot", *_LEGS}),
    ("leg", lambda name: name in _LEGS),
    ("both sides", lambda name: name in {"hands", "feet"}),
    ("right", lambda name: name.startswith("right")),
)


class Svm(Record):
    """An SVM: Σ weight · exp(-gamma |z - vector|²) + bias, where z = (x - centre) / scale."""

    name: str
    centre: Vector
    scale: tuple[PositiveFloat, ...]
    gamma: PositiveFloat
    vectors: Matrix = Field(min_length=1)
    weights: Vector
    bias: float

    @model_validator(mode="after")
    def _shapes_agree(self) -> Self:
        shape = len(self.weights), len(self.centre)
        if np.shape(self.vectors) != shape or len(self.scale) != len(self.centre):
            raise ValueError(f"the SVM must have {shape[0]} vectors of {shape[1]} features")
        return self

    def decision(self) -> Callable[[FloatArray], FloatArray]:
        """Return the function from (examples, features) to each one's decision value."""
        centre, scale, vectors = np.array(self.centre), np.array(self.scale), np.array(self.vectors)
        weights, lengths = np.array(self.weights), np.sum(vectors**2, axis=1)

        def decide(examples: FloatArray) -> FloatArray:
            z = (examples - centre) / scale
            distances = np.sum(z * z, axis=1, keepdims=True) - 2 * z @ vectors.T + lengths
            return np.asarray(np.exp(-self.gamma * distances) @ weights + self.bias)

        return decide


def decision_values(svms: Sequence[Svm]) -> Callable[[FloatArray], FloatArray]:
    """Return the function from (examples, features) to (examples, SVMs)."""
    decisions = [svm.decision() for svm in svms]
    return lambda examples: np.stack([decide(examples) for decide in decisions], axis=1)


def fit_svm(
    examples: FloatArray,
    positive: BoolArray,
    *,
    name: str = "SVM",
    costs: Sequence[float] = (1.0,),
    widths: Sequence[float] = (1.0,),
    trials: IntArray | None = None,
    n_folds: int = 4,
) -> Svm:
    """Fit an SVM with balanced class weights. Gamma is 1 / (width · features).

    Given several costs or widths, cross-validation chooses. Examples that share a number in
    `trials` stay in one fold.
    """
    from sklearn.svm import SVC

    centre, scale = examples.mean(axis=0), examples.std(axis=0)
    scale[scale < 1e-12] = 1.0
    z = np.round((examples - centre) / scale, 4)  # Support vectors are most of a model's file.

    def fitted(rows: BoolArray, cost: float, width: float) -> SVC:
        svc = SVC(C=cost, gamma=1 / (width * z.shape[1]), class_weight="balanced")
        return svc.fit(z[rows], positive[rows])

    folds = _folds(positive, np.arange(len(z)) if trials is None else trials, n_folds)
    held_out = [folds == fold for fold in np.unique(folds)]
    held_out = [rows for rows in held_out if len(np.unique(positive[~rows])) == 2]

    def score(setting: tuple[float, float]) -> float:
        right = np.zeros(len(z))
        for rows in held_out:
            right[rows] = fitted(~rows, *setting).predict(z[rows]) == positive[rows]
        return float(right[positive].mean() + right[~positive].mean())

    grid = list(product(costs, widths))
    svc = fitted(np.ones(len(z), dtype=bool), *(max(grid, key=score) if grid[1:] else grid[0]))
    return Svm(
        name=name,
        centre=centre,
        scale=scale,
        gamma=svc.gamma,
        vectors=svc.support_vectors_,
        weights=svc.dual_coef_[0],
        bias=svc.intercept_[0],
    )


def _folds(positive: BoolArray, trials: IntArray, n_folds: int) -> IntArray:
    """Return stratified folds, assigning each class's trials in turn."""
    folds = np.zeros(len(positive), dtype=np.int64)
    for side in (positive, ~positive):
        folds[side] = np.unique(trials[side], return_inverse=True)[1] % n_folds
    return folds


class TreeNode(NamedTuple):
    """One binary decision of the tree. Its sides hold indices of classes."""

    name: str
    negative: tuple[int, ...]
    positive: tuple[int, ...]

    def sides(self, labels: IntArray) -> tuple[BoolArray, BoolArray]:
        """Return which labels reach this node, and which of those are on its positive side."""
        here = np.isin(labels, self.negative + self.positive)
        return here, np.isin(labels[here], self.positive)


def tree_nodes(classes: Sequence[str], among: Sequence[int] | None = None) -> list[TreeNode]:
    """Return the nodes of the tree, pruned to `classes`, in pre-order.

    The splits are rest or movement; hand or lower limb; foot or leg; left or right. Classes that
    none of these separates are split off one by one.
    """
    among = range(len(classes)) if among is None else among
    if len(among) < 2:
        return []
    answers = [(name, tuple(i for i in among if asks(classes[i]))) for name, asks in _SPLITS]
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
    """Fit each node's SVM on the examples of its classes. The keywords are those of `fit_svm`."""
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
    """Select windows with event-related desynchronisation: any feature well below its baseline.

    Both arrays are (windows, features). A trial with no such window keeps them all.
    """
    below = np.any(values < baseline.mean(axis=0) - deviations * baseline.std(axis=0), axis=1)
    return np.asarray(below if below.any() else ~below)
