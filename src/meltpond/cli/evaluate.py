"""`meltpond evaluate`."""

import json
from typing import Annotated

from typer import Option

from meltpond.cli import options
from meltpond.cli.console import describe_scores, show_table
from meltpond.formatting import number


def evaluate(
    dataset: options.Dataset,
    model: options.ModelName = None,
    split: Annotated[str | None, Option(help="train, test or all; test if there is one.")] = None,
    as_json: Annotated[bool, Option("--json", help="Print the scores as JSON.")] = False,
    masks: options.Masks = None,
    legend: options.Legend = "",
    unfinished: options.Unfinished = False,
    classes: options.Classes = None,
    tile: options.Tile = None,
    tta: options.Tta = False,
    polarity: options.Polarity = "auto",
    full_scale: options.FullScale = None,
    device: options.Device = "auto",
    backend: options.Backend = "auto",
    trust_code: options.TrustCode = False,
) -> None:
    """Score a model on a labelled set."""
    from meltpond.datasets.loading import choose_data
    from meltpond.inference import evaluation

    scores = evaluation.evaluate(
        choose_data(dataset, masks, legend, unfinished),
        model,
        split,
        classes=classes,
        device=device,
        backend=backend,
        tile=tile,
        tta=tta,
        polarity=polarity,
        full_scale=full_scale,
        trust_code=trust_code,
    )
    if as_json:
        print(json.dumps(scores, indent=2))
        return
    print(f"{dataset}, {scores['split']}: {describe_scores(scores)}")
    if "f1" in scores:  # an ice chart's confusion is too wide for a terminal
        sampled = scores["balanced_pixels"]["f1"]
        rows = [(name, number(f1), number(sampled[name])) for name, f1 in scores["f1"].items()]
        show_table([("F1", "whole images", "class-balanced pixels"), *rows])
        return
    width = max(16, *map(len, scores["iou"]))
    widths = [max(12, len(name) + 2) for name in scores["iou"]]
    counts = ([f"{count:,}" for count in row] for row in scores["confusion"])
    titles = ["true \\ predicted", *scores["iou"]]
    for title, cells in zip(titles, [list(scores["iou"]), *counts], strict=True):
        print(title.ljust(width) + "".join(map(str.rjust, cells, widths)))
