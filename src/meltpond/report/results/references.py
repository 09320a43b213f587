"""The works that a paragraph of methods may cite."""

from collections.abc import Mapping
from dataclasses import dataclass


@dataclass(frozen=True)
class Reference:
    """`cited` is how a sentence names the work; the rest is its BibTeX entry."""

    cited: str
    kind: str
    key: str
    fields: Mapping[str, str]

    @property
    def bibtex(self) -> str:
        lines = "".join(f"  {name} = {{{value}}},\n" for name, value in self.fields.items())
        return f"@{self.kind}{{{self.key},\n{lines}}}"


def meltpond_reference(version: str) -> Reference:
    fields = {
        "author": "{The meltpond developers}",
        "title": "meltpond: Melt Ponds, Sea Ice and Open Water in Thermal and Optical Imagery",
        "howpublished": f"Python package, version {version}",
    }
    return Reference("The meltpond developers", "misc", "meltpond", fields)


THESIS = Reference(
    "Reil, 2023",
    "mastersthesis",
    "reil2023detection",
    {
        "author": "Reil, Marlena",
        "title": "Detection of Melt Ponds on {Arctic} Sea Ice from Infrared Images using {U-net}",
        "type": "Bachelor thesis",
        "school": r"University of Osnabr{\"u}ck",
        "year": "2023",
    },
)
ATWAICE = Reference(
    "Reil et al., 2024",
    "misc",
    "reil2024helicopter",
    {
        "author": "Reil, Marlena and Huntemann, Marcus and Spreen, Gunnar",
        "title": "Helicopter-borne melt pond, sea ice, and ocean surface temperatures with surface "
        "type classifications during the {Polarstern} {PS131} {ATWAICE} expedition in the {Arctic} "
        "during summer 2022",
        "howpublished": "PANGAEA, data set",
        "year": "2024",
        "doi": "10.1594/PANGAEA.971908",
    },
)
OSSP = Reference(
    "Wright and Polashenski, 2018",
    "article",
    "wright2018open",
    {
        "author": "Wright, Nicholas C. and Polashenski, Christopher M.",
        "title": "Open-source algorithm for detecting sea ice surface features in high-resolution "
        "optical imagery",
        "journal": "The Cryosphere",
        "volume": "12",
        "pages": "1307--1329",
        "year": "2018",
        "doi": "10.5194/tc-12-1307-2018",
    },
)
UNET = Reference(
    "Ronneberger et al., 2015",
    "inproceedings",
    "ronneberger2015unet",
    {
        "author": "Ronneberger, Olaf and Fischer, Philipp and Brox, Thomas",
        "title": "{U-Net}: Convolutional Networks for Biomedical Image Segmentation",
        "booktitle": "Medical Image Computing and Computer-Assisted Intervention",
        "pages": "234--241",
        "year": "2015",
        "doi": "10.1007/978-3-319-24574-4_28",
    },
)
BOOTSTRAP = Reference(
    "Politis and Romano, 1992",
    "incollection",
    "politis1992circular",
    {
        "author": "Politis, Dimitris N. and Romano, Joseph P.",
        "title": "A circular block-resampling procedure for stationary data",
        "booktitle": "Exploring the Limits of Bootstrap",
        "publisher": "Wiley",
        "pages": "263--270",
        "year": "1992",
    },
)
AREA_ESTIMATES = Reference(
    "Olofsson et al., 2014",
    "article",
    "olofsson2014good",
    {
        "author": "Olofsson, Pontus and Foody, Giles M. and Herold, Martin and Stehman, Stephen V. "
        "and Woodcock, Curtis E. and Wulder, Michael A.",
        "title": "Good practices for estimating area and assessing accuracy of land change",
        "journal": "Remote Sensing of Environment",
        "volume": "148",
        "pages": "42--57",
        "year": "2014",
        "doi": "10.1016/j.rse.2014.02.015",
    },
)
# Words in the credit of a model's training data, and the work that each points to.
BY_CREDIT = {"Marlena Reil": THESIS, "PANGAEA.971908": ATWAICE, "wrightni/OSSP": OSSP}
WORKS = (THESIS, ATWAICE, OSSP, UNET, BOOTSTRAP, AREA_ESTIMATES)
