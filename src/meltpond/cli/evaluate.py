"""`meltpond evaluate`."""

import json
from typing import Annotated

from typer import Option

from meltpond.classes import SURFACE
from meltpond.cli import options
from meltpond.cli.console import describe_scores


def evaluate(
    dataset: options.Dataset,
    model: options.ModelName = "tir",
    split: Annotated[str | None, Option(help="train, test or all; test if there is one.")] = None,
    as_json: Annotated[bool, Option("--json", help="Print the scores as JSON.")] = False,
    masks: options.Masks = None,
    legend: options.Legend = "",
    tile: options.Tile = None,
    tta: options.Tta = False,
    polarity: options.Polarity = "auto",
    device: options.Device = "auto",
    backend: options.Backend = "auto",
) -> None:
    """Score a model on a labelled set."""
    from meltpond.catalog.loading import load_model
    from meltpond.data.datasets import choose_data
    from meltpond.inference import evaluation

    data, segmenter = choose_data(dataset, masks, legend), load_model(model, device, backend)
    scores = evaluation.evaluate(data, segmenter, split, tile=tile, tta=tta, polarity=polarity)
    if as_json:
        print(json.dumps(scores, indent=2))
        return
    print(f"Model: {segmenter}\n{dataset}, {scores['split']}: {describe_scores(scores)}")
    print("true \\ predicted" + "".join(f"{name:>12}" for name in SURFACE.classes))
    for name, row in zip(SURFACE.classes, scores["confusion"], strict=True):
        print(f"{name:<16}" + "".join(f"{count:>12,}" for count in row))
