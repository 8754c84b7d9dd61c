"""The data sets, as NumPy tables whose columns have names."""

import numpy as np
from numpy.typing import NDArray

from . import tables


def blowflies() -> NDArray[np.void]:
    """Nicholson's sheep blowflies, *Lucilia cuprina*, in a cage where the adults' food was limited.

    The columns are ``day`` and ``adults``. The daily values are probably interpolated, so use every
    second day. Day 109 is missing.

    From Figure 3 of Nicholson (1954), as series 9684 of the Global Population Dynamics Database.
    Public domain (CC0).

    >>> len(data.blowflies())
    275
    """
    return _read(tables.BLOWFLIES)


def blowfly_stages() -> NDArray[np.void]:
    """Eggs and adults in another of Nicholson's cages where the adults' food was limited.

    There is a row for every second ``day``, counted from the first row. ``eggs`` were laid, and
    ``nonemerging`` is how many of that row's eggs never became adults. ``emerging`` and ``deaths``
    are the adults gained and lost since the row before. ``total``, the adults alive, changes by
    exactly their difference, so it is no independent count. The last five rows have no eggs, which
    probably means that none were recorded.

    Population I of Nicholson (1957), as tabulated by Brillinger, Guckenheimer, Guttorp and Oster
    (1980). From the R package fitode, under the GNU General Public License, version 2 or later.

    >>> len(data.blowfly_stages())
    361
    """
    return _read(tables.BLOWFLY_STAGES)


def meal_moths() -> NDArray[np.void]:
    """Weekly adults of the Indian meal moth, *Plodia interpunctella*, in 18 boxes.

    The columns are ``box``, ``week``, ``date``, ``temp`` in °C, ``food``, ``male``, ``female``,
    ``unknown`` and ``total``. Four totals are wrong, so add the three columns before it. They are
    NaN in week 82, and four boxes at 33 °C end early. The table does not say whether the adults
    counted were alive or dead.

    From Laughton and Knell (2019), doi:10.5061/dryad.4fg24s2. CC0, as for every deposit in Dryad.

    >>> len(data.meal_moths())
    1246
    """
    return _read(tables.MEAL_MOTHS, [int, int, "M8[D]", int, "U4", float, float, float, float])


def tea_tortrix() -> NDArray[np.void]:
    """The smaller tea tortrix, *Adoxophyes honmai*, trapped every five days from 1961 to 2011.

    The columns are ``year``, ``time_years`` in years of 365 days from day 64 of 1961,
    ``temperature`` in °C, and ``moths``, which is NaN if missing. Winters were not sampled.

    From Nelson, Bjørnstad and Yamanaka (2013), doi:10.5061/dryad.n11d4, by way of Munch, Rogers,
    Symons, Anderson and Pennekamp (2023), who ask to be cited too. CC0, as for every deposit in
    Dryad.

    >>> len(data.tea_tortrix())
    2754
    """
    return _read(tables.TEA_TORTRIX, [int, float, float, float])


def culex_temperature() -> NDArray[np.void]:
    """The mosquito *Culex pipiens*, reared at constant temperatures.

    The columns are ``trait``, ``temperature`` in °C, ``value``, and ``source``, which names the
    study. The traits are ``1/MDR``, the development time in days (1000 where none developed);
    ``pLA``, the share of larvae that survive; ``1/mu``, the adults' lifespan in days; ``EFOC``, a
    female's eggs in one laying cycle; and ``pO``, the share of females that lay.

    Collected by Shocket et al. (2020). Copyright 2020 Marta Shocket, under the MIT licence.

    >>> len(data.culex_temperature())
    192
    """
    return _read(tables.CULEX_TEMPERATURE)


def culex_density() -> NDArray[np.void]:
    """Two strains of *Culex pipiens molestus*, reared at three temperatures and three densities.

    The columns are ``strain``, ``temperature`` in °C, ``density`` in a unit that is not stated,
    ``female_development_days`` and ``survival``.

    Measured by Olejnicek and Gelbic (2000), and collected by Shocket et al. (2020). Copyright 2020
    Marta Shocket, under the MIT licence.

    >>> len(data.culex_density())
    18
    """
    return _read(tables.CULEX_DENSITY)


def midges() -> NDArray[np.void]:
    """The midge *Chironomus riparius*, reared in 92 beakers, with a row for each beaker and day.

    A beaker is named by ``food``, in mg a day for each larva stocked; ``larvae``, the number
    stocked; its ``area`` in cm²; and its ``replicate``. The main experiment is the 80 that have
    food and 50 cm². ``emerged`` is the adults that were new on that ``day``, and the rows stop when
    the beaker was ended. ``left_at_end`` is the larvae and pupae that were then found alive in it.
    ``outlier`` is "no", or else why the authors left the beaker out: "emergence" or "development".

    Three beakers gave one adult more than was stocked. The fullest beakers with the most food ran
    low on oxygen. The unfed ones have day 52 twice. Three rows of the workbook have no replicate,
    and are given the only one that their day lacks; the totals then match the authors' own.

    From the workbook of Strauss, Gerhard, Gerth, Koch, Ottermanns, Vaugeois and Galic, under the
    GNU Affero General Public License, version 3. Outside the browser it needs openpyxl.

    >>> len(data.midges())
    3404
    """
    return _read(tables.MIDGES)


def _read(table: tables.DataSet, kinds: list[type | str] | None = None) -> NDArray[np.void]:
    lines = table.text().splitlines()
    return np.genfromtxt(lines, delimiter=",", names=True, dtype=kinds, encoding="utf-8")
