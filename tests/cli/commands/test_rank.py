import csv

import numpy as np
import pytest

from tests.report.helpers import command
from tests.support import assert_refused


def table(header="t,channel,rms,mdf,zc,label"):
    noise = np.random.default_rng(0).normal(size=(40, 2))
    rows = [
        f"{k},biceps,{a},{b - 6 * (k >= 20)},7,{'tired' if k >= 20 else 'fresh'}"
        for k, (a, b) in enumerate(noise)
    ]
    return "\n".join([header, *rows, "40,biceps,,1,7,fresh", "41,biceps,1,1,7,"])


def ranked(path, *flags):
    done = command("rank", path, *flags)
    assert done.returncode == 0, done.stderr
    return [row["feature"] for row in csv.DictReader(done.stdout.splitlines())], done.stderr


def test_only_the_features_of_our_own_table_are_ranked_also_in_a_european_locale(tmp_path):
    (tmp_path / "a.csv").write_text(table().replace(",", ";").replace(".", ","), encoding="utf-16")
    assert ranked(tmp_path / "a.csv") == (["mdf", "rms"], "Warning: left out because they never vary: zc.\n")


def test_any_other_table_is_ranked_by_the_columns_chosen(tmp_path):
    (tmp_path / "a.csv").write_text(table("n,side,noise,=shift,flat,state"), encoding="utf-8")
    assert ranked(tmp_path / "a.csv", "--label", "state", "--features", "noise,=shift")[0] == [
        "'=shift",
        "noise",
    ]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (table("t,channel,rms,mdf,zc,state"), 'no column "label"'),
        (table("t,rms,a,b,c,label"), "holds text"),
        ("", "no table"),
    ],
    ids=["label", "text", "empty"],
)
def test_a_bad_table_gets_one_line(tmp_path, content, words):
    (tmp_path / "a.csv").write_text(content, encoding="utf-8")
    assert_refused(command("rank", tmp_path / "a.csv"), 2, words)
