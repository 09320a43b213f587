"""Put a finished run's model into the package under a name; a network is compiled first.

python scripts/build_shipped.py runs/tir_shipped tir
python scripts/build_shipped.py runs/tir_large tir-large --uncompiled

The README.md of each shipped model gives the commands that train its run.
"""

import argparse
import shutil
from pathlib import Path

from meltpond.export import export_model
from meltpond.models.card import CARD_FILE, WEIGHTS_FILE, read_card
from meltpond.models.loading import SHIPPED, find_model


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("run", type=Path)
    parser.add_argument("name", help="such as tir, optical or ossp-summer")
    parser.add_argument(
        "--uncompiled", action="store_true", help="for a foundation encoder, which is not shipped"
    )
    arguments = parser.parse_args()
    source, target = find_model(arguments.run), SHIPPED / arguments.name
    card = read_card(source)
    if card.kind == "network" and not arguments.uncompiled:
        card = export_model(source, int8=True)
    target.mkdir(parents=True, exist_ok=True)
    for name in (WEIGHTS_FILE, *(form.file for form in card.compiled.values()), CARD_FILE):
        shutil.copyfile(source / name, target / name)
    print(f"Wrote {target}. Now bring its README.md and docs/accuracy.md up to date.")


if __name__ == "__main__":
    main()
