"""Which settings go together, and which suit a labelled set."""

from meltpond.classes import ClassScheme
from meltpond.errors import ConfigError
from meltpond.models.card import PIXEL_ARCHITECTURES
from meltpond.models.segmenter import SIDE_MULTIPLE
from meltpond.training.config.schema import TrainConfig
from meltpond.transforms.normalisation import OPTICAL


def _has_synthetic_scenes(config: TrainConfig) -> bool:
    return bool(config.trainer.synthetic_share or config.trainer.ridged_share)


def require_suitable(config: TrainConfig, name: str, scheme: ClassScheme) -> None:
    """Refuse settings that are for another kind of labels than the set's."""
    model = config.model
    is_for_ponds = config.data.unlabelled or _has_synthetic_scenes(config) or model.pond_odds != 1
    if not scheme.surfaces and (is_for_ponds or model.normalisation not in OPTICAL):
        raise ConfigError(
            f"{name}: its masks are ice charts, and these settings are for ponds or thermal "
            "frames. Start from +experiment=concentration/..."
        )
    if not scheme.tenths and (model.regression or config.cv.by == "pixel"):
        raise ConfigError(
            f"{name}: has no ice charts, which model.regression and cv.by=pixel need. Unset them."
        )


def _feature_rules(config: TrainConfig) -> dict[str, bool]:
    """Those of extra bands, pixel networks, regression and early stopping."""
    model, data, trainer, facts = config.model, config.data, config.trainer, set(config.model.facts)
    is_pixelwise = model.architecture in PIXEL_ARCHITECTURES and not model.network
    is_plain = not (model.freeze_encoder or data.unlabelled or _has_synthetic_scenes(config))
    is_plain &= not (trainer.inverted_weight or any(config.augmentation.probabilities))
    is_plain &= not config.augmentation.transforms
    return {
        "The networks mlp and cnn learn from patches=pixels, and no other model does.": (
            is_pixelwise == (config.patches.mode == "pixels")
        ),
        "mlp and cnn have no encoder, augmentation, self-training or polarity head. Start from "
        "+experiment=concentration/mlp.": (
            not is_pixelwise or (is_plain and model.weights not in ("auto", "imagenet", "grown"))
        ),
        "cv.by=pixel, and row and column in model.facts, are for the networks mlp and cnn.": (
            is_pixelwise or not (config.cv.by == "pixel" or facts & {"row", "column"})
        ),
        "patch_x and patch_y need a table of patch, x and y. Give it as data.locations=FILE.": (
            bool(data.locations) or not facts & {"patch_x", "patch_y"}
        ),
        "Synthetic scenes have no model.facts. Set trainer.synthetic_share=0.": (
            not (facts and _has_synthetic_scenes(config))
        ),
        "The segments of data.table have no pixels. Unset model.texture and model.facts.": (
            not (data.table and (facts or model.texture))
        ),
        "model.regression is for networks.": not (model.regression and model.is_forest),
        "With trainer.patience, each model stops by itself. Set cv.select=last.": (
            not trainer.patience or config.cv.select == "last"
        ),
        "data.pixels must be at least 1, and data.test_share from 0 to under 1.": (
            data.pixels >= 1 and 0 <= data.test_share < 1
        ),
    }


def _teacher_rules(config: TrainConfig) -> dict[str, bool]:
    """Those of ensembles, distillation, cached features and pixel sizes."""
    model, patches, distils = config.model, config.patches, config.self_training.soft_weight > 0
    is_network = not (model.is_forest or model.is_ensemble or patches.mode == "pixels")
    ranges = [sizes for sizes in (model.pixel_sizes_m, model.resample_to_m) if sizes]
    return {
        "model=ensemble needs model.members=[RUN,...], and no other model takes them.": (
            model.is_ensemble == bool(model.members)
        ),
        "model.views needs one number for each of model.members.": (
            len(model.views) in (0, len(model.members))
        ),
        "An ensemble is not trained. Use cv.final=refit or none, and no data.unlabelled.": (
            not model.is_ensemble or (config.cv.final != "ensemble" and not config.data.unlabelled)
        ),
        "self_training.soft_weight is for networks that learn classes from patches. Set it to 0.": (
            not distils or (is_network and not model.regression)
        ),
        "self_training.teacher needs frames to label: give data.unlabelled.": (
            bool(config.data.unlabelled) or distils or not config.self_training.teacher
        ),
        "patches.cached_views must be 0 or more. It needs patches=random, and no extra bands.": (
            not patches.cached_views
            or (patches.cached_views > 0 and patches.mode == "random" and not config.features)
        ),
        "model.resample_to_m is for networks of whole images, without extra bands. Unset it.": (
            not model.resample_to_m or ((is_network or model.is_ensemble) and not config.features)
        ),
        "model.pixel_sizes_m and model.resample_to_m give the smaller size first.": all(
            smallest <= largest for smallest, largest in ranges
        ),
    }


def broken_rules(config: TrainConfig) -> list[str]:
    patches, cv, loss, augmentation = config.patches, config.cv, config.loss, config.augmentation
    is_grid, is_offline = patches.mode == "grid", augmentation.mode == "offline"
    is_pixels = patches.mode == "pixels"
    is_validated = cv.folds > 0 or cv.hold_out is not None
    model, data = config.model, config.data
    rules = _feature_rules(config) | _teacher_rules(config)
    rules |= {
        "data.table holds segments, which train only a forest. Set model=forest.": (
            model.is_forest or not data.table
        ),
        "A forest trains on data.table or on data.path. Set data.table=null to use the path.": (
            not (data.table and data.path)
        ),
        "A forest has no fold ensemble and no self-training. Use cv.final=refit, and labels.": (
            not model.is_forest or (cv.final != "ensemble" and not data.unlabelled)
        ),
        "model.normalisation=levels is for forests. Give a network white.": (
            model.is_forest or model.normalisation != "levels"
        ),
        "model.cold_ice is for thermal imagery. For optical, start from +experiment=optical/...": (
            not model.cold_ice or model.normalisation not in OPTICAL
        ),
        f"patches.size must be a multiple of {SIDE_MULTIPLE}, or 1 for patches=pixels.": (
            patches.size == 1
            if is_pixels
            else patches.size > 0 and patches.size % SIDE_MULTIPLE == 0
        ),
        "patches.batch_size must be at least 1 for each of trainer.devices.": (
            patches.batch_size >= config.trainer.devices
        ),
        "A batch of one 32-pixel patch cannot be normalised. Raise patches.batch_size.": (
            patches.size > SIDE_MULTIPLE or patches.batch_size >= 2 * config.trainer.devices
        ),
        "patches.stride must be at least 1 on a grid.": not is_grid or (patches.stride or 0) > 0,
        "patches.zoom must be 1 or more.": patches.zoom >= 1,
        "patches.zoom_out must be 1 or more.": patches.zoom_out is None or patches.zoom_out >= 1,
        "cv.folds must be 2 or more, or 0 for no cross-validation.": cv.folds != 1,
        "Without folds, cv.final must be refit.": is_validated or cv.final == "refit",
        "The loss needs a positive cross_entropy, focal or dice, and none negative.": (
            isinstance(loss, dict) or min(loss.terms) >= 0 < max(loss.terms)
        ),
        "A forest has no loss, optimizer, scheduler, callbacks or transforms. Remove them.": (
            not model.is_forest or set(config.parts) <= {"data.reader", "logger"}
        ),
        "The augmentation's probabilities must lie between 0 and 1.": all(
            0 <= chance <= 1 for chance in augmentation.probabilities
        ),
        "Offline augmentation needs grid patches and augmentation.offline_copies of 1 or more.": (
            not is_offline or (is_grid and augmentation.offline_copies > 0)
        ),
        "trainer.inverted_weight needs model.cold_ice=true, or set it to 0.": (
            config.model.cold_ice or not config.trainer.inverted_weight
        ),
        "data.scenes must be at least 1, and data.scene_size at least 32.": (
            config.data.scenes >= 1 and config.data.scene_size >= 32
        ),
    }
    return [message for message, holds in rules.items() if not holds]
