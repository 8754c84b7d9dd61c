"""An explorer for a page that has no kernel, such as the book's site or a deck of slides.

The author's function is called at every position of the sliders, and the curves are packed into
the HTML. There explorer.js unpacks them, and shows those of the position that the reader chooses.
"""

import json
import math
import zlib
from base64 import b64encode
from html import escape

from .curve import Curve, Scene
from .explorer import Explorer, Position
from .frame import Frame, png_of_panels, still_panels
from .markup import captioned, play_button, prose, publish, script, spoken
from .slider import Slider

MOST_BYTES = 1_000_000
MOST_POSITIONS = 10_000

_STILL_NOTICE = (
    "This is a still picture, because its script has not run. In Jupyter, choose Trust Notebook "
    "from the command palette, or run the cell again."
)


def show_published(explorer: Explorer) -> None:
    """Display HTML that is a still picture until its script runs."""
    count = math.prod(len(slider.stops) for slider in explorer.sliders.values())
    if count > MOST_POSITIONS:
        raise ValueError(
            f"the sliders have {count:,} positions, above the limit of {MOST_POSITIONS:,}: "
            "use fewer stops"
        )
    seen = {position: explorer.scenes(position) for position in explorer.positions()}
    frames = explorer.frames(seen.values())
    opening_scenes = seen[explorer.start]

    controls = "".join(
        _control(slider, explorer.labels[name]) for name, slider in explorer.sliders.items()
    )
    scripts = ["explorer.js", "play.js"] if explorer.plays else ["explorer.js"]
    html = captioned(
        f'<div class="instar-explorer" data-content="{_packed_content(explorer, frames, seen)}" '
        f'data-probe="{escape(_probe(explorer, frames))}">{still_panels(frames, opening_scenes)}'
        f'<div class="instar-sliders">{controls}</div>'
        f'<p class="instar-notice">{_STILL_NOTICE}</p>'
        f"{script(*scripts)}</div>",
        explorer.caption,
    )
    size = len(html.encode())
    if size > MOST_BYTES:
        raise ValueError(
            f"the explorer takes {size / 1e6:.2f} MB, above the limit of {MOST_BYTES / 1e6:g} MB: "
            "use fewer stops, or fewer points on each curve"
        )
    publish(
        html, explorer.alt, explorer.caption, draw_png=lambda: png_of_panels(frames, opening_scenes)
    )


def _packed_content(
    explorer: Explorer, frames: list[Frame], seen: dict[Position, list[Scene]]
) -> str:
    """What explorer.js needs, as JSON that is compressed and then written in base 64.

    - ``plots``: the HTML of each panel, at the sliders' start.
    - ``texts``: for each slider, how its stops are written.
    - ``paths``: every distinct SVG path, so that a curve which ignores a slider is stored once.
    - ``table``: a row for each position, with the index in ``paths`` of each curve of each panel.
    """
    path_indices: dict[str, int] = {}
    table = []
    for scenes in seen.values():
        row = []
        for frame, scene in zip(frames, scenes, strict=True):
            for path in frame.paths(scene):
                if path not in path_indices:
                    path_indices[path] = len(path_indices)
                row.append(path_indices[path])
        table.append(row)
    content = {
        "plots": [
            frame.backdrop() + frame.overlay(scene)
            for frame, scene in zip(frames, seen[explorer.start], strict=True)
        ],
        "texts": [slider.texts for slider in explorer.sliders.values()],
        "paths": list(path_indices),
        "table": table,
    }
    return b64encode(zlib.compress(json.dumps(content, separators=(",", ":")).encode())).decode()


def _control(slider: Slider, label: str) -> str:
    """The HTML of a menu or a slider. It is disabled until the script runs."""
    attributes = f'aria-label="{escape(spoken(label))}" autocomplete="off" disabled'
    if slider.is_menu:
        options = ""
        for index, text in enumerate(slider.texts):
            selected = " selected" if index == slider.start else ""
            options += f'<option value="{index}"{selected}>{escape(text)}</option>'
        return f"<label><span>{prose(label)}</span> <select {attributes}>{options}</select></label>"
    longest_text = max(len(text) for text in slider.texts)
    button = play_button(hidden=True) if slider.play else ""
    return (
        f'<div class="instar-slider"><span>{prose(label)}</span> <span class="instar-track">'
        f'{button}<input type="range" max="{len(slider.stops) - 1}" value="{slider.start}" '
        f'{attributes}></span> <span class="instar-value" style="min-width:{longest_text}ch">'
        f"{escape(slider.texts[slider.start])}</span></div>"
    )


def _probe(explorer: Explorer, frames: list[Frame]) -> str:
    """JSON with which a test in a browser can check that the page shows the right curves.

    It names a position half a slider's length from the start, and gives up to three unrounded
    points of each curve there. They come from a fresh call, and owe nothing to the packed table.
    """
    sliders = explorer.sliders.values()
    position = tuple(
        (slider.start + len(slider.stops) // 2) % len(slider.stops) for slider in sliders
    )
    points = []
    for frame, scene in zip(frames, explorer.scenes(position), strict=True):
        curves = [scene.get(label, Curve([], [])) for label in frame.looks]
        points.append([_three_points(frame, curve) for curve in curves])
    texts = [slider.texts[index] for slider, index in zip(sliders, position, strict=True)]
    return json.dumps({"position": position, "texts": texts, "points": points})


def _three_points(frame: Frame, curve: Curve) -> list[list[float]]:
    """The points near the middle of each third of a curve, or fewer if it is short."""
    points = frame.shown_points(curve)
    first = len(points) // 6
    stride = len(points) // 3 + 1
    return points[first::stride].tolist()
