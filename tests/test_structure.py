"""The layers of the solver: no circle of imports, and few reaches into another module's private attributes."""

import ast
from graphlib import TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

import proxcg

SOURCE = Path(proxcg.__file__).parent
LAYERS = ["_linalg", "functions", "_solvers", "_problems"]
TREES = {
    ".".join(path.relative_to(SOURCE.parent).with_suffix("").parts): ast.parse(path.read_text("utf-8"))
    for layer in LAYERS
    for path in (SOURCE / layer).rglob("*.py")
}


def imports(module):
    """Those inside functions, or under TYPE_CHECKING, count too."""
    nodes = [node for node in ast.walk(TREES[module]) if isinstance(node, ast.ImportFrom) and node.level]
    names = {resolve_name("." * node.level + (node.module or ""), module.rpartition(".")[0]) for node in nodes}
    return TREES.keys() & (names | {f"{name}.__init__" for name in names})


def test_imports_point_down():
    graph = {module: imports(module) for module in TREES}
    assert len(list(TopologicalSorter(graph).static_order())) == len(TREES)  # This raises at a circle.
    layer = {module: LAYERS.index(module.split(".")[1]) for module in TREES}
    assert [(module, other) for module in graph for other in graph[module] if layer[other] > layer[module]] == []


def test_modules_keep_to_their_own_private_attributes():
    reaches = []
    for module, tree in TREES.items():
        private = [node for node in ast.walk(tree) if isinstance(node, ast.Attribute) and node.attr.startswith("_")]
        is_own = {node: ast.unparse(node.value) in ("self", "super()") for node in private}
        defined = {node.name for node in ast.walk(tree) if isinstance(node, ast.FunctionDef)}
        defined |= {node.attr for node in private if is_own[node] and isinstance(node.ctx, ast.Store)}
        reaches += [module for node in private if not (is_own[node] or node.attr in defined or node.attr[1] == "_")]
    assert set(reaches) == {"proxcg.functions._restricted"}  # It composes the inner steps of two other terms.
