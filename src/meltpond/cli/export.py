"""`meltpond export`."""

from typing import Annotated

from typer import Argument, Option

from meltpond.cli import options
from meltpond.errors import ModelError


def export(
    model: Annotated[str, Argument(help="A model's or a run's folder.")],
    int8: Annotated[bool, Option("--int8", help="Also quantise it, which is faster.")] = False,
    data: Annotated[
        str | None, Option(metavar="DATASET", help="The training frames, if they have moved.")
    ] = None,
    masks: options.Masks = None,
    legend: options.Legend = "",
    trust_code: options.TrustCode = False,
) -> None:
    """Compile a trained model, for fast prediction on a CPU."""
    from meltpond.datasets.loading import choose_data
    from meltpond.models.loading import LEAST_AGREEMENT, SHIPPED, find_model

    folder = find_model(model)
    if folder.parent == SHIPPED:
        raise ModelError(f"{model}: ships compiled. To compile it again, copy {folder} first.")
    from meltpond.export import export_model

    frames = choose_data(data, masks, legend) if data else None
    card = export_model(folder, int8, frames, trust_code=trust_code)
    for backend, form in card.compiled.items():
        print(
            f"{backend}: agrees with the original on {form.agreement:.2%} of the training "
            f"frames' pixels, at {form.speedup:.1f} times its speed; {folder / form.file}"
        )
        if form.agreement < LEAST_AGREEMENT:
            print(f"  That is too little: it runs only with --backend {backend}.")
