"""The layers import only downwards and never in a circle, and no two classes share a name.

The rules are functions of a source tree, so they are also tried on small trees that break them.
"""

import ast
from graphlib import CycleError, TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

import pytest

SOURCE = Path(__file__).parents[1] / "src"
PACKAGES = ("instar", "instar_press")
SCIENCE = {"models", "numerics", "schemes", "analysis", "reading", "inference"}
#: A layer is a folder of instar, one of its two lone files, or the whole press. "instar" is
#: instar/__init__.py.
MAY_IMPORT = {
    "files": set(),
    "released": set(),
    "models": set(),
    "numerics": set(),
    "schemes": {"models", "numerics"},
    "analysis": {"models", "numerics", "schemes"},
    "reading": {"models", "numerics"},
    "inference": {"models", "numerics", "schemes", "analysis", "reading"},
    "reports": SCIENCE | {"files"},
    "data": {"files", "numerics"},
    "instar": SCIENCE | {"released"},
    "display": SCIENCE | {"files", "reports"},
    "compendium": SCIENCE | {"files", "data", "instar", "display"},
    "instar_press": SCIENCE | {"files", "reports", "data", "instar", "display", "compendium"},
}
#: The one exception: the plot methods of the models and results in these layers may import display.
LAYERS_WITH_RESULTS = {"models", "analysis", "inference"}


def modules_in(source):
    """The file of each module. A package's file is its __init__.py."""
    return {
        ".".join(path.relative_to(source).with_suffix("").parts).removesuffix(".__init__"): path
        for package in PACKAGES
        for path in sorted((source / package).rglob("*.py"))
    }


def layer_of(module):
    package, *inside = module.split(".")
    return inside[0] if package == "instar" and inside else package


def imported_by(statement, package, modules):
    """The full names of the modules that a statement in ``package`` imports."""
    if isinstance(statement, ast.Import):
        return [alias.name for alias in statement.names]
    if isinstance(statement, ast.ImportFrom):
        origin = resolve_name("." * statement.level + (statement.module or ""), package)
        # In "from origin import name", the name may be a module or something that origin defines.
        names = [f"{origin}.{alias.name}" for alias in statement.names]
        return [name if name in modules else origin for name in names]
    return []


def nodes_in_plot_methods(tree):
    return {
        node
        for owner in ast.walk(tree)
        if isinstance(owner, ast.ClassDef)
        for method in owner.body
        if isinstance(method, ast.FunctionDef) and method.name.split("_")[0] == "plot"
        for node in ast.walk(method)
    }


def import_graph(source):
    """The project's modules that each module imports, anywhere in it, less the one exception."""
    modules = modules_in(source)
    graph = {module: set() for module in modules}
    for module, path in modules.items():
        tree = ast.parse(path.read_text("utf-8"))
        package = ".".join(path.parent.relative_to(source).parts)
        may_draw = nodes_in_plot_methods(tree) if layer_of(module) in LAYERS_WITH_RESULTS else ()
        for node in ast.walk(tree):
            for name in imported_by(node, package, modules):
                is_excepted = node in may_draw and layer_of(name) == "display"
                if name.split(".")[0] in PACKAGES and not is_excepted:
                    graph[module].add(name)
    return graph


def violations(source):
    graph = import_graph(source)
    found = []
    for module, imported in graph.items():
        layer = layer_of(module)
        if layer not in MAY_IMPORT:
            found.append(f"{module} is in no layer")
            continue
        allowed = MAY_IMPORT[layer] | {layer}
        forbidden = sorted(name for name in imported if layer_of(name) not in allowed)
        found += [f"{module} imports {name}" for name in forbidden]
    try:
        TopologicalSorter(graph).prepare()
    except CycleError as error:
        found.append(f"a circle of imports: {', '.join(sorted(set(error.args[1])))}")
    return found


def shared_class_names(source):
    """The modules that define each name which several classes have. An alias is not a class."""
    homes = {}
    for module, path in modules_in(source).items():
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.ClassDef):
                homes.setdefault(node.name, []).append(module)
    return {name: modules for name, modules in homes.items() if len(modules) > 1}


def test_no_two_classes_share_a_name():
    assert shared_class_names(SOURCE) == {}


def test_the_layers_are_in_order_and_have_no_cycle():
    graph = import_graph(SOURCE)
    assert "instar.models.base" in graph["instar.schemes.dispatch"]
    assert {layer_of(module) for module in graph} == set(MAY_IMPORT)
    assert violations(SOURCE) == []


@pytest.fixture
def plant(tmp_path):
    """Makes a tree with an empty a.py and b.py in every layer, and then writes the given files."""

    def planted(files):
        layers = [f"instar/{layer}" for layer in (*SCIENCE, "data", "display", "compendium")]
        empty = {
            f"{folder}/{name}.py": ""
            for folder in (*layers, "instar_press")
            for name in ("__init__", "a", "b")
        }
        for file, code in (empty | {"instar/__init__.py": ""} | files).items():
            (tmp_path / file).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / file).write_text(code)
        return tmp_path

    return planted


def in_method(name, statement):
    return f"class Result:\n    def {name}(self):\n        {statement}"


@pytest.mark.parametrize(
    ("code", "imported"),
    [
        ("import instar.display.b", "instar.display.b"),
        ("import math, instar.display.b as b", "instar.display.b"),
        ("from instar.display.b import thing", "instar.display.b"),
        ("from instar.display import b", "instar.display.b"),
        ("from instar import display", "instar.display"),
        ("from ..display.b import *", "instar.display.b"),
        ("from ..display import b", "instar.display.b"),
        ("from .. import display", "instar.display"),
        ("from .. import simulate", "instar"),
        ("import instar", "instar"),
        ("def f():\n    from ..display import b", "instar.display.b"),
        ("if TYPE_CHECKING:\n    import instar.display", "instar.display"),
        ("try:\n    import instar_press\nexcept ImportError:\n    pass", "instar_press"),
        ("def plot():\n    from ..display import b", "instar.display.b"),
        (in_method("summary", "from ..display import b"), "instar.display.b"),
        (in_method("plot", "from ..compendium import b"), "instar.compendium.b"),
        (in_method("plot", "import instar_press.b"), "instar_press.b"),
    ],
)
@pytest.mark.parametrize(
    ("file", "module"), [("a.py", "instar.analysis.a"), ("__init__.py", "instar.analysis")]
)
def test_every_way_of_importing_is_seen(plant, file, module, code, imported):
    assert violations(plant({f"instar/analysis/{file}": code})) == [f"{module} imports {imported}"]


ORDER = ["models", "numerics", "schemes", "analysis", "inference", "display", "compendium"]


@pytest.mark.parametrize("layer", ORDER)
def test_no_layer_may_import_one_above_it_or_the_press(plant, layer):
    above = [f"instar.{other}.b" for other in ORDER[ORDER.index(layer) + 1 :]] + ["instar_press.b"]
    tree = plant({f"instar/{layer}/a.py": f"import {', '.join(above)}"})
    assert violations(tree) == [f"instar.{layer}.a imports {name}" for name in sorted(above)]


@pytest.mark.parametrize(
    ("files", "complaint"),
    [
        (
            {"instar/numerics/a.py": "from ..models import b"},
            "instar.numerics.a imports instar.models.b",
        ),
        ({"instar/__init__.py": "from . import display"}, "instar imports instar.display"),
        ({"instar/__init__.py": "import instar_press"}, "instar imports instar_press"),
        (
            {"instar/data/deeper/_private.py": "from ...display import b"},
            "instar.data.deeper._private imports instar.display.b",
        ),
        (
            {"instar/schemes/a.py": in_method("plot", "from ..display import b")},
            "instar.schemes.a imports instar.display.b",
        ),
        ({"instar/helpers.py": ""}, "instar.helpers is in no layer"),
        (
            {"instar_press/a.py": "import instar_press.b", "instar_press/b.py": "from . import a"},
            "a circle of imports: instar_press.a, instar_press.b",
        ),
        (
            {"instar/data/__init__.py": "from .a import x", "instar/data/a.py": "from . import y"},
            "a circle of imports: instar.data, instar.data.a",
        ),
    ],
)
def test_other_violations_are_found(plant, files, complaint):
    assert violations(plant(files)) == [complaint]


def test_imports_downwards_and_in_plot_methods_are_allowed(plant):
    files = {
        "instar/__init__.py": "from .analysis.a import Result",
        "instar/analysis/a.py": in_method("plot", "from ..display import a"),
        "instar/inference/a.py": in_method("plot_residuals", "import instar.display.a"),
        "instar/display/a.py": "import numpy\nfrom ..analysis.a import Result\nfrom . import b",
        "instar/compendium/a.py": "import instar",
        "instar_press/a.py": "from instar.compendium import a",
    }
    assert violations(plant(files)) == []


def test_a_shared_name_is_found_across_the_packages_but_an_alias_is_not(plant):
    files = {
        "instar/models/a.py": "class Twice: ...\nclass Once: ...",
        "instar/schemes/a.py": "class Renamed: ...\nOnce = Renamed",
        "instar_press/a.py": "def make():\n    class Twice: ...",
    }
    assert shared_class_names(plant(files)) == {"Twice": ["instar.models.a", "instar_press.a"]}
