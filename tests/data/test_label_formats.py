"""Labelled sets as annotation tools export them. Each must give the mask that was drawn."""

import base64
import io
import itertools
import json
import shutil
from pathlib import Path

import cv2
import numpy as np
import pyogrio.raw
import pytest
import rasterio
import shapely
from builders import photograph, save_image, write_raster
from hypothesis import given
from hypothesis.extra.numpy import array_shapes, arrays
from PIL import Image
from pyproj import Transformer

from meltpond.datasets.loading import load_dataset
from meltpond.io.labels.annotations.coco import read_coco
from meltpond.io.labels.annotations.shapes import draw_annotation
from meltpond.io.labels.annotations.sigrid import chart_code

ROWS, COLUMNS = 40, 60
IMAGE = np.random.default_rng(0).integers(1, 255, (ROWS, COLUMNS), "u1")
# Each shape as its name, its class code, and its left, top, right and bottom.
BOXES = [("Sea Ice", 1, 0, 0, 60, 40), ("melt_pond", 0, 5, 8, 20, 15), ("LEAD", 2, 45, 0, 60, 30)]
TRUTH = np.empty((ROWS, COLUMNS), "u1")
for _, code, left, top, right, bottom in BOXES:
    TRUTH[top:bottom, left:right] = code
NAMES = ("pond", "ice", "ocean")


def corners(boxes=BOXES):
    return [(name, [[x0, y0], [x1, y0], [x1, y1], [x0, y1]]) for name, _, x0, y0, x1, y1 in boxes]


def write(path, content):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(content if isinstance(content, str) else json.dumps(content))


def run_lengths(pixels):
    lengths = [len(list(run)) for _, run in itertools.groupby([False, *pixels.ravel()])]
    return [lengths[0] - 1, *lengths[1:]]


def packed(lengths):
    """COCO's compressed string, as its specification describes it."""
    text = ""
    for place, length in enumerate(lengths):
        value, has_more = length - (lengths[place - 2] if place > 2 else 0), True
        while has_more:
            bits, value = value & 31, value >> 5
            has_more = value != (-1 if bits & 16 else 0)
            text += chr(48 + bits + 32 * has_more)
    return text


def coco_content(outlines, size=(ROWS, COLUMNS)):
    return {
        "images": [{"id": 7, "file_name": "f0.png", "height": size[0], "width": size[1]}],
        "categories": [{"id": 9 - i, "name": name} for i, (name, _) in enumerate(outlines)],
        "annotations": [
            {"image_id": 7, "category_id": 9 - i, "segmentation": outline}
            for i, (_, outline) in enumerate(outlines)
        ],
    }


def coco_polygons(folder, boxes=BOXES, file="annotations/instances_default.json"):
    outlines = [(name, [np.ravel(ring).tolist()]) for name, ring in corners(boxes)]
    write(folder / file, coco_content(outlines))


def coco_run_lengths(folder, pack=list):
    counts = [pack(run_lengths(code == TRUTH.T)) for code in range(3)]
    outlines = [{"counts": each, "size": [ROWS, COLUMNS]} for each in counts]
    write(folder / "result.json", coco_content(list(zip(NAMES, outlines, strict=True))))


def labelme(folder, shapes=None):
    shapes = shapes or [{"label": name, "points": ring} for name, ring in corners()]
    content = {"shapes": shapes, "imagePath": "..\\images\\f0.png"}
    write(folder / "masks/f0.json", content | {"imageHeight": ROWS, "imageWidth": COLUMNS})


def labelme_rectangles_and_bitmap(folder):
    shapes = [{"label": n, "points": r[::2], "shape_type": "rectangle"} for n, r in corners()]
    Image.fromarray(TRUTH[6:18, 3:25] == 0).save(png := io.BytesIO(), "PNG")
    bitmap = {"mask": base64.b64encode(png.getvalue()).decode(), "points": [[3, 6], [24, 17]]}
    shapes[1] |= {"shape_type": "mask", **bitmap}
    labelme(folder, shapes)


def cvat_xml(folder):
    rle = ", ".join(map(str, run_lengths(TRUTH[6:18, 3:25] == 0)))
    write(
        folder / "annotations.xml",
        f"""<annotations><image name="f0.png" width="{COLUMNS}" height="{ROWS}">
        <polygon label="open water" points="45,0;60,0;60,30;45,30" z_order="1"/>
        <mask label="Ponds" rle="{rle}" left="3" top="6" width="22" height="12" z_order="1"/>
        <box label="ice" xtl="0" ytl="0" xbr="60" ybr="40" z_order="0"/>
        </image></annotations>""",
    )


def cvat_masks(folder):
    (folder / "images").rename(folder / "JPEGImages")
    colours = np.uint8([(255, 0, 204), (0, 255, 133), (51, 221, 255)])
    save_image(folder / "SegmentationClass/f0.png", colours[TRUTH])
    lines = "background:0,0,0::\npond:255,0,204::\nice:0,255,133::\nocean:51,221,255::\n"
    write(folder / "labelmap.txt", "# label:color_rgb:parts:actions\n" + lines)


def masks_beside_images(folder):
    (folder / "images").rename(folder / "train")
    save_image(folder / "train/f0_mask.png", TRUTH)


def roboflow_masks(folder):
    masks_beside_images(folder)
    save_image(folder / "train/f0_mask.png", np.uint8([3, 1, 2])[TRUTH])
    rows = "Pixel Value, Class\n0, background\n1, ice\n2, ocean\n3, pond\n"
    write(folder / "train/_classes.csv", rows)


def roboflow_coco(folder):
    (folder / "images").rename(folder / "train")
    coco_polygons(folder, file="train/_annotations.coco.json")


def yolo(folder):
    write(folder / "data.yaml", f"names: {[name for name, _ in corners()]}")
    rings = [np.divide(ring, (COLUMNS, ROWS)).ravel() for _, ring in corners()]
    write(
        folder / "labels/f0.txt",
        "\n".join(f"{i} " + " ".join(map(str, r)) for i, r in enumerate(rings)),
    )


def masks_by_class(folder, pattern):
    for code, name in enumerate(NAMES):
        save_image(folder / "masks" / pattern.format(name), (code == TRUTH) * np.uint8(255))


def one_hot(folder, axis):
    (folder / "masks").mkdir()
    np.save(folder / "masks/f0.npy", np.stack([code == TRUTH for code in range(3)], axis))


def georeference(folder):
    (folder / "images/f0.png").unlink()
    write_raster(folder / "images/f0.tif", IMAGE[None])
    (folder / "masks").mkdir(exist_ok=True)


def write_polygons(path, rings, crs="EPSG:3413", **fields):
    """Rings in the pixels of `write_raster`'s grid."""
    project = Transformer.from_crs("EPSG:3413", crs, always_xy=True).transform
    placed = [[project(500_000 + x / 2, -800_000 - y / 2) for x, y in ring] for ring in rings]
    columns = [np.array(values, object) for values in fields.values()]
    outlines = shapely.to_wkb([shapely.Polygon(ring) for ring in placed])
    pyogrio.raw.write(path, outlines, columns, list(fields), geometry_type="Polygon", crs=crs)


def map_polygons(folder, file, crs="EPSG:3413"):
    georeference(folder)
    names, rings = zip(*corners(), strict=True)
    write_polygons(folder / file, rings, crs, note=["a", "b", "c"], Klasse=names)


def mask_of_a_wider_area(folder):
    georeference(folder)
    wider = np.pad(TRUTH, ((3, 9), (20, 1)), constant_values=2)
    transform = rasterio.Affine(0.5, 0, 500_000 - 10, 0, -0.5, -800_000 + 1.5)
    write_raster(folder / "masks/f0.tif", wider[None], transform=transform)


EXPORTS = {
    "COCO polygons": coco_polygons,
    "COCO run lengths": coco_run_lengths,
    "COCO compressed": lambda folder: coco_run_lengths(folder, packed),
    "COCO, the largest last": lambda folder: coco_polygons(folder, BOXES[::-1]),
    "labelme": labelme,
    "labelme rectangles and bitmap": labelme_rectangles_and_bitmap,
    "CVAT XML": cvat_xml,
    "CVAT masks": cvat_masks,
    "masks beside images": masks_beside_images,
    "Roboflow masks": roboflow_masks,
    "Roboflow COCO": roboflow_coco,
    "YOLO": yolo,
    "a mask for each class": lambda folder: masks_by_class(folder, "f0_class_{}.png"),
    "a folder for each class": lambda folder: masks_by_class(folder, "{}/f0.png"),
    "one-hot, classes last": lambda folder: one_hot(folder, -1),
    "one-hot, classes first": lambda folder: one_hot(folder, 0),
    "GeoJSON in degrees": lambda folder: map_polygons(folder, "masks/f0.geojson", "EPSG:4326"),
    "GeoPackage for all images": lambda folder: map_polygons(folder, "labels.gpkg"),
    "shapefile in UTM": lambda folder: map_polygons(folder, "masks/f0.shp", "EPSG:32628"),
    "a mask of a wider area": mask_of_a_wider_area,
}


@pytest.fixture
def folder(tmp_path):
    save_image(tmp_path / "set/images/f0.png", IMAGE)
    return tmp_path / "set"


def only_mask(path, **options):
    dataset = load_dataset(path, **options)
    assert dataset.faults == ()
    (frame,) = dataset
    return frame.mask


@pytest.mark.parametrize("export", EXPORTS)
def test_an_export_gives_the_mask_that_was_drawn(folder, export):
    EXPORTS[export](folder)
    np.testing.assert_array_equal(only_mask(folder), TRUTH)


def test_bands_that_are_described_as_blue_green_red_are_read_as_predict_reads_them(folder):
    georeference(folder)
    colours = np.stack([IMAGE, IMAGE[::-1], IMAGE[:, ::-1]]).astype("u2") * 39
    with rasterio.open(write_raster(folder / "images/f0.tif", colours[::-1]), "r+") as raster:
        raster.descriptions = ("blue", "green", "red")
    save_image(folder / "masks/f0.png", TRUTH)
    np.testing.assert_array_equal(load_dataset(folder)[0].image, colours)


def test_a_zip_file_or_an_annotation_file_stands_for_its_set(folder, cli):
    coco_polygons(folder)
    np.testing.assert_array_equal(only_mask(folder / "annotations/instances_default.json"), TRUTH)
    archive = shutil.make_archive("export", "zip", folder)
    assert cli("evaluate", archive).status == 0
    np.testing.assert_array_equal(only_mask(archive), TRUTH)


def test_a_geojson_file_without_a_projection_is_in_that_of_its_image(folder):
    map_polygons(folder, "masks/f0.geojson")
    content = json.loads((folder / "masks/f0.geojson").read_text())
    write(folder / "masks/f0.geojson", {k: v for k, v in content.items() if k != "crs"})
    np.testing.assert_array_equal(only_mask(folder), TRUTH)


def test_a_map_feature_that_is_no_polygon_is_never_dropped_in_silence(folder, cli):
    map_polygons(folder, "masks/f0.geojson")
    content = json.loads((folder / "masks/f0.geojson").read_text())
    content["features"][1]["geometry"] = None
    write(folder / "masks/f0.geojson", content)
    assert "1 feature(s) are no readable polygon" in load_dataset(folder).notes[0]
    content["features"][0]["geometry"]["coordinates"][0][1][0] = float("inf")
    write(folder / "masks/f0.geojson", content)
    assert cli("data", "check", folder).is_refusal("a coordinate is not a number")


def test_a_legend_matches_a_name_however_its_accents_are_stored(folder):
    coco_polygons(folder, [("glac\u00e9", *BOXES[0][1:]), *BOXES[1:]])
    np.testing.assert_array_equal(only_mask(folder, legend="ice=Glace\u0301"), TRUTH)


def test_outlines_traced_from_a_mask_give_that_mask_back(folder):
    disc = np.hypot(*(np.indices(TRUTH.shape) - 20)) < 12.3
    (ring,), _ = cv2.findContours(disc.view("u1"), cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)
    labelme(folder, [{"label": "pond", "points": ring[:, 0].tolist()}])
    np.testing.assert_array_equal(only_mask(folder, legend="ice=background"), ~disc)


@given(arrays(bool, array_shapes(min_dims=2, max_dims=2, max_side=40)))
def test_any_compressed_run_lengths_give_their_pixels(pixels):
    outline = {"counts": packed(run_lengths(pixels.T)), "size": pixels.shape}
    (annotation,) = read_coco(Path("a.json"), coco_content([("pond", outline)], pixels.shape))
    np.testing.assert_array_equal(draw_annotation(annotation, pixels.shape).values, pixels)


def test_an_unknown_name_and_an_unpainted_background_are_never_guessed(folder, cli):
    coco_polygons(folder, [("slush", *BOXES[1][1:]), BOXES[2]])
    assert cli("data", "check", folder).is_refusal("unknown class name(s) 'slush'", "--legend")
    assert cli("data", "check", folder, "--legend", "pond=slush").is_refusal("unpainted background")
    np.testing.assert_array_equal(only_mask(folder, legend="pond=slush,ice=background"), TRUTH)
    left_out = only_mask(folder, legend="pond=slush,nodata=background")
    np.testing.assert_array_equal(left_out, np.where(TRUTH == 1, 255, TRUTH))


def test_a_georeferenced_mask_labels_only_the_ground_that_it_covers(folder, cli):
    georeference(folder)
    write_raster(folder / "masks/f0.tif", np.roll(TRUTH, -10, 1)[None], west=500_005)
    np.testing.assert_array_equal(only_mask(folder)[:, 10:], TRUTH[:, 10:])
    assert (only_mask(folder)[:, :10] == 255).all()
    write_raster(folder / "masks/f0.tif", TRUTH[None], west=600_000)
    assert cli("data", "check", folder).is_refusal("f0.tif: lies elsewhere")


@pytest.mark.parametrize(
    ("file", "content", "phrase"),
    [
        ("masks/f0.json", '{"shapes": [{"label": "pond"}]}', "'points' is missing"),
        ("masks/f0.json", '{"shapes": [', "damaged annotations"),
        ("annotations.xml", "<annotations><track/></annotations>", "tracks of a video"),
        ("result.json", coco_content([("ice", [[0, 0, 9, 0, 9, 9]])], (60, 40)), "was drawn on"),
        ("masks/f0.gpkg", "no database", "cannot be read"),
    ],
)
def test_damaged_annotations_are_named(folder, cli, file, content, phrase):
    write(folder / file, content)
    done = cli("data", "check", folder)
    assert (done.status, Path(file).name in done.err, phrase in done.err) == (2, True, True)


@pytest.mark.parametrize(
    ("values", "phrase"),
    [((TRUTH == 0) * np.uint8(255), "only two classes"), (TRUTH[::2, ::2].copy(), "wrong size")],
)
def test_binary_masks_and_smaller_masks_are_faults(folder, cli, values, phrase):
    save_image(folder / "masks/f0.png", values)
    assert cli("evaluate", folder).is_refusal(phrase)


@pytest.mark.parametrize(
    ("kind", "total", "code"),
    [
        *[("I", "92", 92), ("I", "46", 50), ("I", "81", 90), ("I", "02", 2), ("I", "99", 255)],
        *[("W", "", 0), ("W", "98", 0), ("L", "", 100), ("N", "", 255)],
    ],
)
def test_sigrid_codes_are_read_as_the_standard_defines_them(kind, total, code):
    assert chart_code(kind, total) == code


def test_each_scene_takes_the_ice_chart_that_is_nearest_in_date(tmp_path):
    rings = [ring for _, ring in corners()]
    for name in ("images", "charts"):
        (tmp_path / name).mkdir()
    for day, total in (("20201102", "30"), ("20201109", "91")):
        fields = {"POLY_TYPE": ["I", "L", "W"], "CT": [total, None, "00"]}
        write_polygons(tmp_path / f"charts/cis_{day}T.gpkg", rings, "EPSG:4326", **fields)
    for day in ("20201103", "20201108"):
        write_raster(tmp_path / f"images/S2_{day}T120000.tif", photograph(shape=TRUTH.shape)[0])
    dataset = load_dataset(tmp_path)
    assert dataset.faults == ()
    for frame, ice in zip(dataset, ("3_tenths", "9_plus_tenths"), strict=True):
        names = np.array(dataset.scheme.classes)[frame.mask]
        np.testing.assert_array_equal(names, np.array(["land", ice, "ice_free"])[TRUTH])
