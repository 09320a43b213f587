"""An ensemble of earlier runs. Nothing is trained: each fold joins their models of that fold."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from meltpond.datasets.folds import Fold
from meltpond.datasets.labelled import LabelledSet
from meltpond.errors import ConfigError
from meltpond.models.card import CARD_FILE, ModelCard, NetworkSpec, read_card
from meltpond.models.networks.architectures import ENSEMBLE
from meltpond.models.networks.building import ensemble_of
from meltpond.models.runtimes.torch_runtime import load_network, save_network
from meltpond.training.config.schema import TrainConfig
from meltpond.training.earlier_models import model_of_fold, require_unseen, with_inherited


def _what_members_share(card: ModelCard) -> dict[str, object]:
    return {
        "bands": card.bands,
        "classes": card.scheme,
        "model.normalisation": card.normalisation,
        "model.cold_ice": card.cold_ice,
        "model.texture or model.facts": card.network.features,
        "model.regression": card.network.regression,
    }


def _require_alike(folders: Sequence[Path], cards: Sequence[ModelCard]) -> None:
    first = _what_members_share(cards[0])
    for folder, card in zip(folders, cards, strict=True):
        if unlike := [key for key, own in _what_members_share(card).items() if own != first[key]]:
            raise ConfigError(
                f"model.members: {folder} differs from {folders[0]} in its {unlike[0]}. "
                "Train the members with the same."
            )
    if len({card.network.fixed_side for card in cards} - {None}) > 1:
        raise ConfigError("model.members take different fixed sizes. Use one patches.size.")


def _joined(specs: Sequence[NetworkSpec], views: Sequence[int]) -> NetworkSpec:
    return NetworkSpec(
        architecture=ENSEMBLE,
        encoder="none",
        polarity_head=any(spec.polarity_head for spec in specs),
        features=specs[0].features,
        regression=specs[0].regression,
        fixed_side=max(spec.fixed_side or 0 for spec in specs) or None,
        smallest_side=max(spec.smallest_side or 0 for spec in specs) or None,
        ensemble=tuple(replace(spec, views=n) for spec, n in zip(specs, views, strict=True)),
    )


@dataclass(frozen=True)
class EnsembleLearner:
    """What the folds and the refit of one ensemble have in common."""

    config: TrainConfig
    dataset: LabelledSet
    origin: str = "its members"

    def members(self, name: str, fold: Fold) -> tuple[list[Path], list[ModelCard]]:
        """The folders and the cards of a fold's members, once they are known to fit together."""
        folders = [model_of_fold(member, name) for member in self.config.model.members]
        cards = [read_card(folder) for folder in folders]
        for folder, card in zip(folders, cards, strict=True):
            if card.kind != "network" or card.is_pixelwise:
                raise ConfigError(f"model.members: {folder} is no network of whole images.")
            held_out = [*fold.validation, *self.dataset.split("test")]
            require_unseen(f"model.members: {folder}", card, held_out, "the ensemble")
        _require_alike(folders, cards)
        return folders, cards

    def train(self, folder: Path, fold: Fold, epochs: int) -> Path:
        """Leave the ensemble in `folder/model`, whatever `epochs` is."""
        model, settings = folder / "model", self.config.model
        if (model / CARD_FILE).exists():
            return model
        folders, cards = self.members(folder.name, fold)
        spec = _joined([card.network for card in cards], settings.views or [1] * len(cards))
        trained_on = self.config.provenance(self.dataset, ())
        seen = with_inherited({"frames": cards[0].seen_frames}, "member", *cards[1:])["frames"]
        card = ModelCard(
            spec=spec,
            bands=cards[0].bands,
            normalisation=cards[0].normalisation,
            cold_ice=cards[0].cold_ice,
            pond_odds=settings.pond_odds,
            tile=min((card.tile for card in cards if card.tile), default=None),
            scheme=cards[0].scheme,
            started_from="; ".join(card.started_from for card in cards),
            trained_on=trained_on | {"frames": seen},
            pixel_sizes_m=settings.pixel_sizes_m,
            resample_to_m=settings.resample_to_m,
        )
        networks = [load_network(*pair) for pair in zip(folders, cards, strict=True)]
        save_network(model, ensemble_of(networks, spec, len(card.scheme)), card)
        return model
