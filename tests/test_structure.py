"""The layers of the package: no circle of imports, and few reaches into another module's private attributes."""

import ast
from graphlib import TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

import proxcg

SOURCE = Path(proxcg.__file__).parent
LAYERS = ["_linalg", "functions", "_solvers", "_problems", "_recovery", "_plots", "_io", "_cli"]
SOLVER = LAYERS[:4]
TREES = {
    ".".join(path.relative_to(SOURCE.parent).with_suffix("").parts): ast.parse(path.read_text("utf-8"))
    for path in SOURCE.rglob("*.py")
    if path.relative_to(SOURCE).with_suffix("").parts[0] in LAYERS
}


def imports(module):
    """Those inside functions, or under TYPE_CHECKING, count too."""
    nodes = [node for node in ast.walk(TREES[module]) if isinstance(node, ast.ImportFrom) and node.level]
    names = set()
    for node in nodes:
        source = resolve_name("." * node.level + (node.module or ""), module.rpartition(".")[0])
        for alias in node.names:  # Each is a module of that package, or a name in that module or package.
            names.add(
                next((name for name in (f"{source}.{alias.name}", source, f"{source}.__init__") if name in TREES), None)
            )
    return names - {None}


def test_imports_point_down():
    graph = {module: imports(module) for module in TREES}
    graph["proxcg._recovery.result"].remove("proxcg._plots")  # For `Recovery.plot()`.
    assert len(list(TopologicalSorter(graph).static_order())) == len(TREES)  # This raises at a circle.
    layer = {module: LAYERS.index(module.split(".")[1]) for module in TREES}
    assert [(module, other) for module in graph for other in graph[module] if layer[other] > layer[module]] == []


def test_the_solvers_modules_keep_to_their_own_private_attributes():
    reaches = []
    for module, tree in TREES.items():
        if module.split(".")[1] not in SOLVER:
            continue
        private = [node for node in ast.walk(tree) if isinstance(node, ast.Attribute) and node.attr.startswith("_")]
        is_own = {node: ast.unparse(node.value) in ("self", "super()") for node in private}
        defined = {node.name for node in ast.walk(tree) if isinstance(node, ast.FunctionDef)}
        defined |= {node.attr for node in private if is_own[node] and isinstance(node.ctx, ast.Store)}
        reaches += [module for node in private if not (is_own[node] or node.attr in defined or node.attr[1] == "_")]
    assert set(reaches) == {"proxcg.functions._restricted"}  # It composes the inner steps of two other terms.
