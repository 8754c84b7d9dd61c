"""Where each data set comes from, and how its table is made from the originals.

To add one, write its recipe, list it in ``TABLES``, and give it a loader in ``sets.py``.
"""

import csv
import io
import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from datetime import datetime
from functools import cache
from pathlib import Path

from . import midge_workbook
from .downloading import Original, fetch
from .licences import CC0, agpl_3, gpl_2_or_later, mit

#: Only the browser's copy of the package has this folder. The book's build fills it.
CARRIED = Path(__file__).with_name("carried")

Rows = Iterable[tuple[object, ...]]


@dataclass(frozen=True)
class DataSet:
    """A data set. Its ``recipe`` takes the contents of its ``originals``, and gives its rows."""

    file: str
    header: str
    originals: tuple[Original, ...]
    recipe: Callable[..., Rows]
    credit: str
    licence: str

    def text(self) -> str:
        """The table as CSV."""
        if (CARRIED / self.file).is_file():
            return (CARRIED / self.file).read_text("utf-8")
        rows = self.recipe(*fetch(self.originals))
        return "\n".join([self.header, *(",".join(map(str, row)) for row in rows), ""])

    def notice(self) -> str:
        """The credit and the licence, which go wherever a copy of the table does."""
        addresses = "\n".join(original.url for original in self.originals)
        return f"{self.file}\n\n{self.credit}\n\nMade from:\n{addresses}\n\n{self.licence}\n"


def _records(content: bytes) -> Iterator[dict[str, str]]:
    # Latin-1 accepts any byte in the columns of notes. The columns that we keep are ASCII.
    return csv.DictReader(io.StringIO(content.decode("latin-1"), newline=""))


@cache
def _blowfly_rows(database: bytes) -> Rows:
    import rdata

    nicholsons_figure_3, first_day = 9684, 40
    counts = rdata.conversion.convert(rdata.parser.parse_data(database))["gpdd_data"]
    cage = counts[counts["MainID"] == nicholsons_figure_3]
    steps_and_adults = zip(cage["SeriesStep"], cage["Population"], strict=True)
    return sorted((first_day + int(step), int(adults)) for step, adults in steps_and_adults)


def _blowfly_stage_rows(content: bytes) -> Rows:
    days_between_rows = 2
    for number, row in enumerate(_records(content)):
        yield days_between_rows * number, *row.values()


def _meal_moth_rows(content: bytes) -> Rows:
    for row in sorted(_records(content), key=lambda row: (int(row["box"]), int(row["week"]))):
        date = datetime.strptime(row["date"], "%d/%m/%y").date()
        counts = (row[name].replace("NA", "nan") for name in ("male", "female", "unknown", "total"))
        yield row["box"], row["week"], date, row["temp"], row["food"], *counts


def _tea_tortrix_rows(content: bytes) -> Rows:
    for row in _records(content):
        # Time is in years of 365 days, from day 64 of 1961.
        year = 1961 + math.floor(float(row["Time"]) + 63 / 365)
        yield year, row["Time"], row["Temperature"], row["Abundance"]


def _culex_temperature_rows(*contents: bytes) -> Rows:
    for content in contents:
        for row in _records(content):
            if row["host.code"] == "Cpip":
                trait = row.get("trait.name") or row["Trait Name"]
                yield trait, float(row["T"]), float(row["trait"]), row["Citation"]


def _culex_density_rows(development: bytes, survival: bytes) -> Rows:
    def by_trial(content: bytes) -> dict[tuple[str, float, int], float]:
        # The notes open with the strain, and the column "Trait" holds the density.
        return {
            (row["Notes"].split()[0], float(row["T"]), int(row["Trait"])): float(row["trait"])
            for row in _records(content)
            if row["Citation"].startswith("Olejnicek&Gelbic")
        }

    surviving = by_trial(survival)
    return [(*trial, days, surviving[trial]) for trial, days in by_trial(development).items()]


_GITHUB = "https://raw.githubusercontent.com"
_RGPDD = f"{_GITHUB}/ropensci/rgpdd/7406de253d397e7fa7485ecd4b4816ede9a25a2e"
_FITODE = f"{_GITHUB}/parksw3/fitode/37e36ebc2f80e3045bf03cbc713710f6d4dcc983"
_MTE_EDM = f"{_GITHUB}/tanyalrogers/MTE_EDM/69bb5d88f047593c9743d1dc2a030cb682741473"
_SIX_VIRUSES = f"{_GITHUB}/mshocket/Six-Viruses-Temp/e4a5e7172847ba0b6e780a018c310745a00ed2ad"
_CHIRONOMUS = (
    f"{_GITHUB}/Density-Chironomus/2025_C_riparius_Density_Dependence/"
    "b00a2e62a584af5cb665c80aa80ba1813facbcc5"
)

_POPULATION_DATABASE = Original(
    f"{_RGPDD}/data/gpdd_data.rda",
    "b8a83a55ebdb565ec15e32636c20e48eb2e2c8e2a32d333cb2267966b033d0f6",
)
_BLOWFLY_POPULATION_I = Original(
    f"{_FITODE}/data/blowfly97I.csv",
    "b1aeaf11e0b634815db96d21333c1277e1ce03e44ccd4e265aa19e4a940021d0",
)
_MEAL_MOTH_BOXES = Original(
    f"{_MTE_EDM}/data/constant_temp_expts/Laughton_Knell_2019.csv",
    "0695dbdffa0a7b42b321e4c0ab6f8286d4b9ec163cbe8f7e9cad48ca02fda96a",
)
_TORTRIX_TRAPS = Original(
    f"{_MTE_EDM}/data/field_data_interpolated/Tea%20tortrix_1.csv",
    "553b894b0a0bc70818b0840264b032e4d54394034a97968a15b1d56c311499da",
)
_CULEX_DEVELOPMENT = Original(
    f"{_SIX_VIRUSES}/Trait%20Fits/TraitData_MDR.csv",
    "e639c3e584c47aa9cfae032cedc0d5ccb991297fb207c5e55a2f155755365270",
)
_CULEX_SURVIVAL = Original(
    f"{_SIX_VIRUSES}/Trait%20Fits/TraitData_pLA.csv",
    "7bd7d841790f2074e9fb2538fb0cb505c81e2a13057ad9d43e3cfec5a7f325b6",
)
_CULEX_LIFESPAN = Original(
    f"{_SIX_VIRUSES}/Trait%20Fits/TraitData_lf.csv",
    "2e91bbfd7b32486580645184e35f850f3006901a84a878035ad9d84cb828c93d",
)
_CULEX_EGGS = Original(
    f"{_SIX_VIRUSES}/Trait%20Fits/TraitData_EFD.csv",
    "09e9a647dc7ce1822035817c4f101335e784ee9deab294e08d14daaa35ecef4a",
)
_MIDGE_BEAKERS = Original(
    f"{_CHIRONOMUS}/Strauss%20et%20al.%20SI%20Experimental%20rawdata.xlsx",
    "82cc9544fb749a5a7c20e00d98f64e762753bf18afde84edb2b954a4aac02667",
)

BLOWFLIES = DataSet(
    file="blowfly_adult_food.csv",
    header="day,adults",
    originals=(_POPULATION_DATABASE,),
    recipe=_blowfly_rows,
    credit="Figure 3 of Nicholson (1954), Australian Journal of Zoology 2:9-65, as series 9684 of "
    "the Global Population Dynamics Database.",
    licence=CC0,
)
BLOWFLY_STAGES = DataSet(
    file="blowfly_stages.csv",
    header="day,eggs,nonemerging,emerging,deaths,total",
    originals=(_BLOWFLY_POPULATION_I,),
    recipe=_blowfly_stage_rows,
    credit="Population I of Nicholson (1957), Cold Spring Harbor Symposia on Quantitative Biology "
    "22:153-173, as tabulated by Brillinger, Guckenheimer, Guttorp and Oster (1980). From the R "
    "package fitode, by Sang Woo Park and Ben Bolker. The column of days is our addition.",
    licence=gpl_2_or_later(),
)
MEAL_MOTHS = DataSet(
    file="plodia.csv",
    header="box,week,date,temp,food,male,female,unknown,total",
    originals=(_MEAL_MOTH_BOXES,),
    recipe=_meal_moth_rows,
    credit="Laughton and Knell (2019), Ecology and Evolution 9:4403-4420; "
    "doi:10.5061/dryad.4fg24s2.",
    licence=CC0,
)
TEA_TORTRIX = DataSet(
    file="tea_tortrix.csv",
    header="year,time_years,temperature,moths",
    originals=(_TORTRIX_TRAPS,),
    recipe=_tea_tortrix_rows,
    credit="Nelson, Bjørnstad and Yamanaka (2013), Science 341:796-799; doi:10.5061/dryad.n11d4. "
    "By way of Munch, Rogers, Symons, Anderson and Pennekamp (2023), who ask to be cited too.",
    licence=CC0,
)
CULEX_TEMPERATURE = DataSet(
    file="culex_temperature.csv",
    header="trait,temperature,value,source",
    originals=(_CULEX_DEVELOPMENT, _CULEX_SURVIVAL, _CULEX_LIFESPAN, _CULEX_EGGS),
    recipe=_culex_temperature_rows,
    credit="Collected by Shocket et al. (2020), eLife. Each row names its study.",
    licence=mit("2020 Marta Shocket"),
)
CULEX_DENSITY = DataSet(
    file="culex_density.csv",
    header="strain,temperature,density,female_development_days,survival",
    originals=(_CULEX_DEVELOPMENT, _CULEX_SURVIVAL),
    recipe=_culex_density_rows,
    credit="Measured by Olejnicek and Gelbic (2000); collected by Shocket et al. (2020), eLife.",
    licence=mit("2020 Marta Shocket"),
)
MIDGES = DataSet(
    file="midges.csv",
    header="food,larvae,area,replicate,day,emerged,left_at_end,outlier",
    originals=(_MIDGE_BEAKERS,),
    recipe=midge_workbook.rows,
    credit='Strauss, Gerhard, Gerth, Koch, Ottermanns, Vaugeois and Galic, "What is regulating '
    "chironomid populations? The influence of food supply and interference competition on "
    'development and mortality in Chironomus riparius". We made this table from Tables 1 '
    "and 4 of their workbook: we kept some columns, filled in three replicates' numbers, and left "
    "out the zeros after each beaker was ended. instar/data/midge_workbook.py does that.",
    licence=agpl_3(),
)
TABLES = (
    BLOWFLIES,
    BLOWFLY_STAGES,
    MEAL_MOTHS,
    TEA_TORTRIX,
    CULEX_TEMPERATURE,
    CULEX_DENSITY,
    MIDGES,
)
