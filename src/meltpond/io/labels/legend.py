"""Which class a name, a colour or a code in a label file stands for."""

import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, field

from meltpond.classes import NODATA, SURFACE, ClassScheme
from meltpond.errors import ConfigError, suggest
from meltpond.io.labels.mask_decoding import Legend
from meltpond.io.labels.mask_files import Colour

BACKGROUND = "background"  # stands for the pixels that nobody painted
_SYNONYMS = {
    "pond": ("melt pond", "meltwater pond"),
    "ice": ("sea ice", "ice floe", "floe"),
    "ocean": ("open water", "open ocean", "lead", "water", "sea", "sea water"),
    "nodata": ("unsure", "ignore", "void"),
    BACKGROUND: ("unlabelled", "unlabeled", "unpainted"),
}


def _plain(name: str) -> str:
    """Without case, spaces and punctuation: `Melt_Pond` is `meltpond`."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", name).casefold())


_USUAL_NAMES = {
    _plain(synonym) + plural: name
    for name, synonyms in _SYNONYMS.items()
    for synonym in (name, *synonyms)
    for plural in ("", "s")
}


def _usual(name: str) -> str:
    return _USUAL_NAMES.get(_plain(name), _plain(name))


def is_background(name: str) -> bool:
    return _usual(name) == BACKGROUND


def _exact_code(name: str, scheme: ClassScheme) -> int | None:
    codes = {"nodata": NODATA} | {_plain(own): code for code, own in enumerate(scheme.classes)}
    return codes.get(_plain(name))


def _code(name: str, scheme: ClassScheme) -> int | None:
    """The class of this name, or else the only class of which it is a synonym."""
    for spelling in (name, _usual(name)):
        if (code := _exact_code(spelling, scheme)) is not None:
            return code
    alike = [code for code, own in enumerate(scheme.classes) if _usual(own) == _usual(name)]
    return alike[0] if len(alike) == 1 else None


def _colour(text: str) -> Colour | None:
    """A code or a grey level counts as the colour with three such levels."""
    if re.fullmatch("[0-9]{1,3}", text) and int(text) < 256:
        return int(text), int(text), int(text)
    if not re.fullmatch("#?[0-9a-fA-F]{6}", text):
        return None
    red, green, blue = bytes.fromhex(text.removeprefix("#"))
    return red, green, blue


@dataclass(frozen=True)
class ClassKey:
    """The classes to read, and what the user's legend says stands for each.

    Attributes:
        scheme: The classes.
        colours: The class code of each colour, grey level or mask value in the legend.
        names: The class code of each class name in the legend.
    """

    scheme: ClassScheme = SURFACE
    colours: Legend = field(default_factory=dict)
    names: Mapping[str, int] = field(default_factory=dict)

    def code_of(self, name: str) -> int | None:
        """The code of a class name in a label file, or None if the name is not known."""
        for given, code in self.names.items():
            if _plain(given) == _plain(name) or (is_background(given) and is_background(name)):
                return code
        return _code(name, self.scheme)

    def require_colours(self) -> None:
        """Refuse a legend of names, for masks that hold only colours."""
        for name, code in self.names.items():
            if _colour(name) is None and not is_background(name):
                owner = "nodata" if code == NODATA else self.scheme.classes[code]
                raise ConfigError(
                    f"The legend's colour for {owner} is '{name}'. Write it as #0000ff."
                )


def as_key(legend: Legend | ClassKey | None) -> ClassKey:
    """A legend of colours stands for the key of pond, ice and ocean with those colours."""
    return legend if isinstance(legend, ClassKey) else ClassKey(colours=legend or {})


def split_legend(text: str) -> dict[str, str] | None:
    """`--legend` as a mapping. The values of a repeated key are joined with `+`."""
    legend: dict[str, str] = {}
    for entry in filter(str.strip, text.split(",")):
        key, _, value = (part.strip() for part in entry.partition("="))
        legend[key] = f"{legend[key]}+{value}" if key in legend else value
    return legend or None


def _class_and_values(key: str, value: str, scheme: ClassScheme) -> tuple[int, str]:
    """An entry may be written either way round: `ocean=background` or `background=ocean`."""
    for find in (_exact_code, _code):
        for name, values in ((key, value), (value, key)):
            if (code := find(name, scheme)) is not None:
                return code, values
    remedy = suggest(key, [*scheme.classes, "nodata"])
    raise ConfigError(f"The legend names a class '{key}'. {remedy}")


def parse_legend(legend: Mapping[str, str] | None, scheme: ClassScheme = SURFACE) -> ClassKey:
    """Read a legend such as `{"pond": "0000ff", "ice": "snow+ridge", "ocean": "background"}`."""
    colours: dict[Colour, int] = {}
    names: dict[str, int] = {}
    for key, text in (legend or {}).items():
        code, values = _class_and_values(key, text, scheme)
        for value in map(str.strip, values.split("+")):
            if not value:
                raise ConfigError(f"The legend gives nothing for {key}. Write {key}=VALUE.")
            colour = _colour(value)
            is_taken = colour is not None and colours.setdefault(colour, code) != code
            if is_taken or names.setdefault(value, code) != code:
                raise ConfigError(f"The legend gives '{value}' to two classes. Give it to one.")
    return ClassKey(scheme=scheme, colours=colours, names=names)
