"""`emg-stream rank`."""

import csv
import sys
from dataclasses import astuple, fields
from pathlib import Path
from typing import Annotated

import typer

from emg_stream.cli.messages import tell


def rank(
    table: Annotated[Path, typer.Argument(help="A CSV file with a row per window.", readable=False)],
    label: Annotated[
        str, typer.Option(help="The column that holds each row's class.", metavar="COLUMN")
    ] = "label",
    features: Annotated[
        str, typer.Option(help="The columns to rank, such as rms,mdf.", metavar="COLUMNS")
    ] = "",
) -> None:
    """Rank the features of a labelled table by how well they tell its classes apart."""
    from emg_stream.analysis.offline.ranking import FeatureRank, rank_features
    from emg_stream.formats.text.labelled import read_labelled
    from emg_stream.model.text import as_text, printable

    columns, labels = read_labelled(
        table, label, [name.strip() for name in features.split(",") if name.strip()]
    )
    ranks = rank_features(columns, labels)
    if left_out := [name for name in columns if name not in {each.feature for each in ranks}]:
        tell(f"Warning: left out because they never vary: {', '.join(left_out)}.")
    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerow(field.name for field in fields(FeatureRank))
    writer.writerows([as_text(printable(each.feature)), *astuple(each)[1:]] for each in ranks)
