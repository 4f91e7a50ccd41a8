import sys

import numpy as np
import pytest
from scipy import stats

from emg_stream.analysis.offline.ranking import feature_correlations, rank_features
from emg_stream.model.errors import InputError

TIRED = np.arange(80) >= 40
NOISE = np.random.default_rng(0).normal(size=(3, 80))
TABLE = {
    "rms": NOISE[0],
    "di": 1e-13 * (5 * TIRED + NOISE[1]),
    "mdf": 80 - 2 * TIRED + NOISE[2],
    "zc": np.ones(80),
}
LABELS = np.where(TIRED, "tired", "fresh")


def test_correlations_use_the_rows_that_each_pair_has():
    gappy = np.where(np.arange(80) < 10, np.nan, TABLE["mdf"])
    matrix = feature_correlations(TABLE | {"mdf": gappy})
    assert matrix[0, 1] == pytest.approx(stats.pearsonr(TABLE["rms"], TABLE["di"]).statistic)
    assert matrix[2, 1] == pytest.approx(stats.pearsonr(gappy[10:], TABLE["di"][10:]).statistic)
    assert np.isnan(matrix[3]).all()


def test_the_feature_that_separates_best_comes_first_however_small_its_values():
    ranks = rank_features(TABLE | {"imnf": np.full(80, np.nan)}, LABELS)
    assert [(rank.feature, rank.elimination_rank) for rank in ranks] == [("di", 1), ("mdf", 2), ("rms", 3)]
    assert ranks[0].importance > ranks[1].importance > ranks[2].importance
    anova = stats.f_oneway(TABLE["mdf"][TIRED], TABLE["mdf"][~TIRED])
    assert (ranks[1].f_score, ranks[1].p_value) == pytest.approx((anova.statistic, anova.pvalue))


@pytest.mark.parametrize(
    ("labels", "words"),
    [(LABELS[1:], "one label per row"), (["a"] * 80, "1 classes"), (NOISE[0], "80 classes")],
)
def test_bad_labels_are_named(labels, words):
    with pytest.raises(InputError, match=words):
        rank_features(TABLE, labels)


def test_without_scikit_learn_the_error_says_how_to_get_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "sklearn.ensemble", None)
    with pytest.raises(InputError, match="pip install scikit-learn"):
        rank_features(TABLE, LABELS)
