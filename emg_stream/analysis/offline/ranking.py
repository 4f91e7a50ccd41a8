"""Choosing features: which say the same thing, and which tell labelled classes apart.

A table maps each feature's name to its column, as a dict or a pandas DataFrame does.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from emg_stream.dsp.arrays import real_array, require_count
from emg_stream.model.errors import InputError
from emg_stream.model.stream import Floats

_FEWEST_ROWS = 3


@dataclass(frozen=True)
class FeatureRank:
    """One feature's scores. `elimination_rank` is 1 for the feature that recursive elimination kept last."""

    feature: str
    f_score: float
    p_value: float
    importance: float
    elimination_rank: int


def feature_correlations(table: Mapping[str, ArrayLike]) -> Floats:
    """Return Pearson's r as features × features, each pair over the rows that have both.

    NaN where fewer than three rows do, or one of the pair is constant there.
    """
    columns = _matrix(table).T
    matrix = np.full((len(columns), len(columns)), np.nan)
    for i, j in zip(*np.triu_indices(len(columns)), strict=True):
        pair = columns[[i, j]]
        pair = pair[:, ~np.isnan(pair).any(axis=0)]
        if pair.shape[1] >= _FEWEST_ROWS and np.ptp(pair, axis=1).all():
            matrix[i, j] = matrix[j, i] = np.asarray(np.corrcoef(pair))[0, 1]
    return matrix


def rank_features(table: Mapping[str, ArrayLike], labels: ArrayLike, *, seed: int = 0) -> list[FeatureRank]:
    """Score features by ANOVA F, random-forest importance and recursive elimination; the best comes first.

    Features that never vary are left out, and then rows with a missing value or label.
    """
    try:
        from sklearn.ensemble import RandomForestClassifier
        from sklearn.feature_selection import RFE, f_classif
    except ImportError:
        raise InputError(
            "Ranking needs scikit-learn. Install it: python -m pip install scikit-learn"
        ) from None

    names, scores, classes = _labelled_scores(table, labels)
    forest = RandomForestClassifier(random_state=require_count("seed", seed, least=0))
    with np.errstate(divide="ignore"):
        f_scores, p_values = f_classif(scores, classes)
    importances = forest.fit(scores, classes).feature_importances_
    order = RFE(forest, n_features_to_select=1).fit(scores, classes).ranking_ if len(names) > 1 else [1]
    ranks = [
        FeatureRank(name, float(f_score), float(p_value), float(importance), int(rank))
        for name, f_score, p_value, importance, rank in zip(
            names, f_scores, p_values, importances, order, strict=True
        )
    ]
    return sorted(ranks, key=lambda rank: rank.elimination_rank)


def _matrix(table: Mapping[str, ArrayLike]) -> Floats:
    columns = [real_array(table[name], f'The column "{name}"') for name in table]
    if not columns or any(column.shape != (columns[0].size,) for column in columns):
        raise InputError("Give a table of one or more features, each a list of numbers of the same length.")
    return np.column_stack(columns)


def _labelled_scores(
    table: Mapping[str, ArrayLike], labels: ArrayLike
) -> tuple[list[str], Floats, np.ndarray]:
    rows, words = _matrix(table), np.asarray(labels, dtype=object).astype(str)
    if words.shape != (len(rows),):
        raise InputError(f"The table has {len(rows)} rows and {words.size} labels. Give one label per row.")
    kept = np.flatnonzero(_varies(rows))
    complete = ~np.isnan(rows[:, kept]).any(axis=1) & ~np.isin(words, ["", "None", "nan"])
    rows, words = rows[complete], words[complete]
    kept = kept[_varies(rows[:, kept])]
    classes = len(set(words))
    if not len(kept) or classes < 2 or 2 * classes > len(rows):
        raise InputError(
            f"There are {len(kept)} features that vary, and {classes} classes in {len(rows)} complete rows. "
            "Ranking needs two or more classes, with several rows each."
        )
    rows = rows[:, kept]
    # The features are standardised, because the trees treat values closer than 1e-7 as equal and `di` is near
    # 1e-13.
    return [list(table)[k] for k in kept], (rows - rows.mean(axis=0)) / rows.std(axis=0), words


def _varies(rows: Floats) -> np.ndarray:
    return np.fmax.reduce(rows, initial=-np.inf) > np.fmin.reduce(rows, initial=np.inf)
