import matplotlib.image
import numpy as np
import pytest
from builders import photograph, read_rows, save_image, save_photograph, scenes, stretch
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure

from meltpond.io.images import reader as images
from meltpond.io.images.reader import open_image, read_image

GREY = stretch(scenes(1, (120, 160))[0][0])
IRON = LinearSegmentedColormap.from_list("iron", ["#003", "#70a", "#c27", "#f60", "#fc0", "#ffd"])


def save_figure(path, colours):
    """The frame at twice its size, with its top left corner at row 60 and column 40."""
    figure = Figure(figsize=(4.4, 3.4), dpi=100)
    axes = figure.add_axes((40 / 440, 40 / 340, 320 / 440, 240 / 340), title="Flight 9")
    shown = axes.imshow(GREY, cmap=colours, interpolation="nearest")
    figure.colorbar(shown, figure.add_axes((0.86, 0.12, 0.03, 0.7)))
    figure.savefig(path)
    return path


def assert_is_the_frame_in_its_figure(band):
    frame = band[60:300, 40:360]
    assert np.isfinite(band).sum() == np.isfinite(frame).sum() > 0.9 * frame.size
    assert np.nanmean(np.abs(frame[::2, ::2] - GREY)) < 4


@pytest.mark.parametrize("colours", ["cividis", "viridis", "inferno", "jet", "coolwarm"])
def test_a_false_colour_jpeg_is_its_grey_levels(tmp_path, colours):
    matplotlib.image.imsave(tmp_path / "a.jpg", GREY, cmap=colours)
    (band,) = read_image(tmp_path / "a.jpg")
    assert np.isnan(band).mean() < 0.02
    assert np.nanmean(np.abs(band - GREY)) < 5


@pytest.mark.parametrize(
    ("name", "colours"), [("a.png", "cividis"), ("a.jpg", "viridis"), ("a.png", "gray")]
)
def test_a_figures_margin_and_colour_bar_are_no_data(tmp_path, name, colours):
    (band,) = read_image(save_figure(tmp_path / name, colours))
    assert_is_the_frame_in_its_figure(band)


def test_so_they_are_in_a_figure_that_is_read_by_window(tmp_path, monkeypatch):
    monkeypatch.setattr(images, "LARGEST_WHOLE_PIXELS", 1000)
    monkeypatch.setattr(images, "_SAMPLE_PIXELS", 70_000)
    figure, _ = open_image(save_figure(tmp_path / "a.png", "cividis")).sampled()
    assert_is_the_frame_in_its_figure(figure.read([0])[0][0])


def test_a_floe_in_white_water_is_no_figure(tmp_path):
    rows, columns = np.indices(GREY.shape)
    frame = np.where(np.hypot(rows - 60, columns - 80) < 50, GREY // 2, 255).astype(np.uint8)
    assert np.array_equal(read_image(save_image(tmp_path / "a.png", frame))[0], frame)


def test_a_false_colour_jpeg_gets_the_thermal_model_and_the_frames_mpf(cli, tmp_path):
    save_image(tmp_path / "grey.png", GREY)
    matplotlib.image.imsave(tmp_path / "false.jpg", GREY, cmap="cividis")
    done = cli("predict", "grey.png", "false.jpg", "-o", "out")
    assert "through cividis" in done.err
    assert "optical" not in done.err
    grey, false = (read_rows(tmp_path / f"out/{n}_fractions.csv")[0] for n in ("grey", "false"))
    assert float(false["mpf"]) == pytest.approx(float(grey["mpf"]), abs=0.02)


def test_a_cameras_own_colour_map_is_refused_unless_called_a_photograph(cli, tmp_path):
    matplotlib.image.imsave(tmp_path / "a.jpg", GREY, cmap=IRON)
    assert cli("predict", "a.jpg", "-o", "out").is_refusal("false-colour", "--bands 1,2,3")
    assert "optical" in cli("predict", "a.jpg", "-o", "out", "--bands", "1,2,3").err


def test_synthetic_photographs_stay_photographs(tmp_path):
    for seed in range(12):
        path = save_photograph(tmp_path / "a.jpg", photograph(seed, (96, 128))[0])
        assert len(read_image(path)) == 3


def test_real_photographs_stay_photographs(ossp_reference):
    for path in (ossp_reference.parent / "optical").iterdir():
        image = read_image(path)
        assert len(image) == 3
        assert np.isfinite(image).all()
