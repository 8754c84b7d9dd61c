"""The built book's explorers are smooth and light. This reads the pages, and starts no browser."""

import re

import pytest
from driving import pages_with_explorers

from instar.display import Slider
from instar.display.markup import spoken

FEWEST_STOPS = 20
#: With so few stops, a control should be a menu.
A_FEW = 6
MOST_BYTES_ON_A_PAGE = 600_000


@pytest.mark.parametrize("name", pages_with_explorers() or ["no site"])
def test_main_sliders_feel_continuous_and_the_page_stays_light(site, name):
    page = (site / name).read_text("utf-8")
    explorers = re.findall(r'<div class="instar-explorer".*?</figure>', page, re.DOTALL)
    assert 0 < sum(map(len, explorers)) < MOST_BYTES_ON_A_PAGE
    for explorer in explorers:
        stops = [int(last) + 1 for last in re.findall(r'<input[^>]* max="(\d+)"', explorer)]
        # An explorer with only menus chooses among named things.
        assert max(stops) >= FEWEST_STOPS if stops else "<select" in explorer
        assert all(count > A_FEW for count in stops)
        assert not re.search(r'aria-label="[^"]*[\\^_{]', explorer), "a label has raw TeX"


def test_a_few_numbers_make_a_menu_unless_they_play():
    assert Slider([3, 1, 2]).is_menu and Slider([3, 1, 2]).texts == ["1", "2", "3"]
    assert not Slider([3, 1, 2], play=True).is_menu and not Slider(range(A_FEW + 1)).is_menu


@pytest.mark.parametrize(
    ("label", "words"),
    [
        (r"competition $\epsilon \times 10^5$", "competition epsilon times 10 to the power 5"),
        (r"death rate $\mu_j$, over $\frac{a}{\tau}$", "death rate mu j, over a over tau"),
        (r"$\varphi_{\mathrm{max}}$ of a cage_size in \$", "phi max of a cage_size in $"),
    ],
)
def test_a_label_is_spoken_in_words(label, words):
    assert spoken(label) == words
