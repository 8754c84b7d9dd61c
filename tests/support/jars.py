"""Density experiments with whole larvae, event by event. No code is shared with the package."""

import numpy as np

RATES = dict(
    death=0.02, duration=10.0, spread=0.15, gain=0.1, killing=0.0, slowing=0.0, stunting=0.0
)
DENSITIES = (10, 25, 50, 100, 200)
#: How ``read_experiment`` reads each form of table.
FORMS = {
    "jars": dict(emerged="adults", mean_days="mean day", size="weight"),
    "days": dict(jar="jar", day="day", emerged="adults", size="weight"),
    "adults": dict(jar="jar", day="day", size="weight"),
}


def jar(random, stocked, uneven=(0.2, 0.03, 0.03), **rates):
    """Each adult's time and weight. Jars are ``uneven`` in their deaths, growth and gain."""
    r = RATES | rates
    deaths, growth, gain = (random.lognormal(-s * s / 2, s) for s in uneven)
    needs = sorted(random.gamma(r["spread"] ** -2, r["duration"] * r["spread"] ** 2, stocked))
    time = grown = weight = 0.0
    adults = []
    while crowd := len(needs):
        speed = growth / (1 + r["slowing"] * crowd)
        to_death = random.exponential(1 / (crowd * deaths * (r["death"] + r["killing"] * crowd)))
        wait = min(to_death, (needs[0] - grown) / speed)
        time, grown = time + wait, grown + wait * speed
        weight += wait * gain * r["gain"] / (1 + r["stunting"] * crowd)
        if wait == to_death:
            needs.pop(random.integers(crowd))
        else:
            needs.pop(0)
            adults.append((time, weight * random.gamma(100, 1 / 100)))
    return np.reshape(adults, (-1, 2)).T


def tables(seed, densities=DENSITIES, jars=6, ended=60, looks=None, **rates):
    """One experiment in its three forms, each as a dict of columns. By default looks are daily."""
    random, rows = np.random.default_rng(seed), {form: [] for form in FORMS}
    looks = np.arange(1, ended + 1) if looks is None else np.asarray(looks)
    for number, stocked in enumerate(np.repeat(densities, jars).tolist()):
        times, weights = jar(random, stocked, **rates)
        times, weights = times[times <= looks[-1]], weights[times <= looks[-1]]
        found, name = looks[np.searchsorted(looks, times)], f"J{number + 1}"
        rows["jars"].append((name, stocked, len(times), _mean(times), _mean(weights)))
        for day in looks:
            rows["days"].append(
                (name, stocked, day, sum(found == day), _mean(weights[found == day]))
            )
        adults = list(zip(found, weights, strict=True)) or [(np.nan, np.nan)]
        rows["adults"] += [(name, stocked, *adult) for adult in adults]
    headers = {
        "jars": ("jar", "larvae", "adults", "mean day", "weight"),
        "days": ("jar", "larvae", "day", "adults", "weight"),
        "adults": ("jar", "larvae", "day", "weight"),
    }
    return {
        form: dict(zip(headers[form], map(list, zip(*rows[form], strict=True)), strict=True))
        for form in FORMS
    }


def _mean(values):
    return values.mean() if len(values) else np.nan
