"""A paragraph of methods for a paper, written from what `predict` recorded."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

from meltpond.report.document import Section, counted, listed, shown, with_interval
from meltpond.report.results import references
from meltpond.report.results.assessments import Assessed, describe_assessment
from meltpond.report.results.temperatures import has_temperatures
from meltpond.results.model_facts import Origin, origins
from meltpond.results.summary import Summary
from meltpond.version import __version__

_FLAGS = {
    "frozen": "a repeat of the frame before, while the camera recalibrated",
    "featureless": "almost no contrast above the sensor noise",
    "unfamiliar": "much lower confidence than on the model's validation frames",
    "missing": "too much of the frame without data",
    "tilted": "the camera tilted by more than 20 degrees",
    "pixel_size": "a pixel size outside the range that the model was tested on",
    "equalised": "histogram-equalised by the camera",
}
_SETTINGS = {
    "tile": "overlapping tiles of {} pixels",
    "tta": "the mean over eight flips and rotations",
    "polarity": "the polarity {}",
    "full_scale": "a full brightness of {}",
    "bands": "the bands {}",
    "mask": "a mask of areas to leave out",
    "variable": "the variable {}",
    "frames": "only the frames {}",
    "offset": "{} added to the stored values",
    "pixel_size_m": "a pixel size of {} m",
}
_WITHOUT_EFFECT = ("probabilities", "ossp_files", "frame_dimension", "repair")
_BASES = {
    "pixel positions": "the positions of its pixels",
    "georeferencing": "its georeferencing",
    "camera": "the camera's position, altitude, attitude and field of view",
    "assumed size": "its position, with an assumed altitude, field of view or heading",
    "none": "the median of the other frames",
}


def describe_period(summary: Summary) -> str:
    """When the frames were taken, or nothing if that is not known."""
    times = [frame.row.time for frame in summary.result.frames if frame.row.time]
    days = sorted({frame.day for frame in summary.result.frames if frame.day})
    if len(days) != 1:
        return f"from {days[0]} to {days[-1]}" if days else ""
    clock = " to ".join(dict.fromkeys(f"{end(times):%H:%M}" for end in (min, max) if times))
    return f"on {days[0]}" + (f", {clock} UTC" if clock else "")


def _frame_word(model: Mapping[str, Any]) -> str:
    return "synthetic frame" if "synthetic" in model.get("credit", "").lower() else "frame"


def _scores(model: Mapping[str, Any]) -> list[str]:
    sentences = []
    for key, where in (("cv", "In cross-validation on {}"), ("test", "On {} of the test set")):
        if (scores := model.get(key)) and scores.get("miou") is not None:
            classes = [f"{name} {shown(iou)}" for name, iou in scores["iou"].items() if iou]
            frames = counted(scores["frames"], _frame_word(model))
            text = f"{where.format(frames)}, its mean intersection over union was "
            text += f"{shown(scores['miou'])} ({', '.join(classes)})"
            if scores.get("mpf_mae") is not None:
                text += f", and its MPF had a mean absolute error of {shown(scores['mpf_mae'])}"
                text += f" and a bias of {scores['mpf_bias']:+.3f}"
            sentences.append(text + ".")
    if model.get("out_of_bag") is not None:
        sentences.append(f"Its out-of-bag accuracy was {shown(model['out_of_bag'])}.")
    return sentences


def _kind(model: Mapping[str, Any]) -> str:
    if model["kind"] == "forest":
        return f"a random forest that classifies image segments ({references.OSSP.cited})"
    parts = [f"the {key} “{model[key]}”" for key in ("architecture", "encoder") if model.get(key)]
    text = "a neural network with " + listed([p for p in parts if not p.endswith("“none”")])
    if "unet" in str(model.get("architecture")).lower():
        text += f", after the U-net ({references.UNET.cited})"
    if model.get("started_from") not in (None, "", "none"):
        text += f", and started from the weights of {model['started_from']}"
    return text


def _model(model: Mapping[str, Any]) -> list[str]:
    name = "" if model.get("name", "model") == "model" else f"“{model['name']}” "
    if "kind" not in model:
        return [f"The model has the hash {model['hash'][:12]}; its training was not recorded."]
    sentences = [f"The model {name}(hash {model['hash'][:12]}) is {_kind(model)}."]
    if model.get("data"):
        amount = (
            f"{counted(model['frames'], _frame_word(model))} of " if model.get("frames") else ""
        )
        extra, credit = model.get("model_labelled_frames"), model.get("credit", "")
        cited = [work.cited for words, work in references.BY_CREDIT.items() if words in credit]
        text = f"It was trained on {amount}the data set “{model['data']}”"
        text += f" ({'; '.join(cited)})" if cited else ""
        text += f", with {counted(extra, 'model-labelled frame')}" if extra else ""
        sentences.append(f"{text}.")
    return sentences + _scores(model)


def _setting(name: str, value: Any) -> str:
    if isinstance(value, list):
        value = (":" if name == "frames" else ", ").join("" if v is None else str(v) for v in value)
    return _SETTINGS.get(name, name.replace("_", " ") + " {}").format(value)


def _run(origin: Origin) -> str:
    chosen = [
        _setting(name, value)
        for name, value in origin.settings.items()
        if value and value != "auto" and name not in _WITHOUT_EFFECT
    ]
    chosen += ["no repair of bad pixels"] * (origin.settings.get("repair") is False)
    settings = f"{listed(chosen)}, and otherwise " if chosen else ""
    backend = f" as {origin.backend}," if origin.backend else ""
    return f"It was run{backend} with {settings}the default settings."


def _left_out(summary: Summary) -> list[str]:
    pooled, sentences = summary.pooled, []
    if summary.limits:
        sentences.append(
            f"We used only frames {' and '.join(summary.limits)}, which left out "
            f"{summary.filtered_out:,}."
        )
    reasons = [
        f"{count:,} as {flag}" + (f" ({_FLAGS[flag]})" if flag in _FLAGS else "")
        for flag, count in pooled.flags.items()
    ]
    if reasons:
        flagged = counted(sum(bool(row.flags) for row in summary.result.rows), "flagged frame")
        verb = "kept" if summary.include_flagged else "left out"
        sentences.append(f"We {verb} {flagged}: {listed(reasons)}.")
    elif not summary.limits:
        sentences.append("No frame was left out.")
    if spoiled := sum(frame.row.spoiled for frame in summary.counted):
        sentences.append(
            "Bad pixels were filled from their neighbours, and empty borders, burnt-in text and "
            f"objects far warmer than any surface were left out ({counted(spoiled, 'pixel')})."
        )
    return sentences


def describe_weighting(summary: Summary) -> str:
    if summary.weighting == "pooled":
        return "All pixels count the same, since the frames have no track on the ground."
    bases = [_BASES[basis] for basis, _ in Counter(summary.footprints).most_common()]
    return (
        "Each frame was weighted by the ground that it adds, so that ground which several frames "
        f"of a flight show counts once. A frame's outline came from {', or from '.join(bases)}."
    )


def _totals(summary: Summary, assessments: Sequence[Assessed]) -> list[str]:
    sentences = [
        "The melt pond fraction (MPF) is the pond area divided by the area of ponds and ice, and "
        "the ice concentration is the area of ponds and ice divided by the classified area."
    ]
    sentences += [describe_weighting(summary)] if summary.pooled.counted > 1 else []
    if summary.sic.low is not None or summary.mpf.low is not None:
        sentences.append(
            "The 95 % intervals are Student's, widened for autocorrelation between frames by a "
            f"circular block bootstrap ({references.BOOTSTRAP.cited}); they do not include errors "
            "of classification."
        )
    if has_temperatures(summary):
        sentences.append("Temperatures are the camera's, without a correction for emissivity.")
    for found in assessments:
        sentences.append(
            f"{describe_assessment(found)} Corrected for these errors by post-stratification "
            f"({references.AREA_ESTIMATES.cited}), the pooled MPF is "
            f"{with_interval(found.corrected['mpf']) or 'not defined'}."
        )
    return sentences


def methods_section(summary: Summary, assessments: Sequence[Assessed] = ()) -> Section:
    """The methods as one paragraph, and BibTeX for all that it cites."""
    found, period = origins(summary.result.frames), describe_period(summary)
    version = listed(sorted({origin.version for origin in found if origin.version})) or __version__
    frames = counted(summary.pooled.frames + summary.filtered_out, "frame")
    frames += f", taken {period}," if period and not summary.limits else ""
    if found:
        classes = [name.replace("_", " ") for name in summary.result.scheme.classes]
        sentences = [f"We classified {frames} into {listed(classes)} with meltpond {version}."]
    else:
        sentences = [
            f"We summarised {frames} with meltpond {version}. How they were "
            "classified is not recorded in these files."
        ]
    for origin in found:
        sentences += [sentence for model in origin.models for sentence in _model(model)]
        sentences += [_run(origin)] if origin.settings else []
    paragraph = " ".join([*sentences, *_left_out(summary), *_totals(summary, assessments)])
    works = [work for work in references.WORKS if work.cited in paragraph]
    bibtex = "\n\n".join(w.bibtex for w in (references.meltpond_reference(version), *works))
    models = {model["hash"]: model for origin in found for model in origin.models}
    credits = [
        f"The model's full hash is {key}."
        + (f" Credit for its training data: {model['credit']}" if model.get("credit") else "")
        for key, model in models.items()
    ]
    return Section("Methods", [paragraph, *credits], code=bibtex)
