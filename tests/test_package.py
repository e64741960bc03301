"""The shape of the package: its layers and its public names."""

import ast
import graphlib
import inspect
import re
import sys

import pytest

import warmasv
from tests.support import ROOT, run_python

LAYERS = [
    *("__main__", "cli", "__init__", "on_demand", "loading", "risk", "evaluation", "inference"),
    *("pomp", "multivariate", "forecasting", "bayes", "estimation", "filtering", "model"),
    *("reader", "datasets", "data", "plotting", "results", "numerics", "exceptions"),
]
PUBLIC = {
    f"{module.__name__}.{name}": getattr(module, name)
    for module in (warmasv, warmasv.pomp, warmasv.datasets)
    for name in module.__all__
}


def imported_names(path):
    """Yield all that a file imports, inside functions and under TYPE_CHECKING too."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import, which these tests cannot follow"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)


def imported_layers(path):
    for package, _, rest in (name.partition(".") for name in imported_names(path)):
        if package == "warmasv":
            layer = rest.partition(".")[0]
            yield layer if layer in LAYERS else "__init__"


def test_imports_have_no_circles():
    files = {
        ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
        for path in (ROOT / "warmasv").rglob("*.py")
    }
    imports = {
        module: {n if n in files else n.rpartition(".")[0] for n in imported_names(path)}
        for module, path in files.items()
    }
    assert "warmasv.estimation.records" in imports["warmasv.estimation.fit"]
    graphlib.TopologicalSorter(imports).prepare()  # its CycleError lists the circle


def test_imports_point_down():
    files = list((ROOT / "warmasv").rglob("*.py"))
    upward = [
        (str(path), layer)
        for path in files
        for layer in imported_layers(path)
        if LAYERS.index(layer) < LAYERS.index(path.relative_to(ROOT).parts[1].removesuffix(".py"))
    ]
    assert files
    assert upward == []


@pytest.mark.parametrize(
    "name", [name for name, value in PUBLIC.items() if inspect.isfunction(value)]
)
def test_every_public_function_documents_its_arguments_and_has_an_example(name):
    text = inspect.getdoc(PUBLIC[name])
    assert ">>> " in text
    described = text.partition("Parameters\n")[2].partition("Returns\n")[0]
    for argument in inspect.signature(PUBLIC[name]).parameters:
        assert re.search(rf"^[\w, *]*\b{argument}\b", described, re.MULTILINE), argument


@pytest.mark.parametrize("release", ["0.1.0", "0.2.0"])
def test_every_call_that_worked_in_a_release_still_does(release):
    def by_name(lines):
        return {line.partition("(")[0]: line.partition("(")[2] for line in lines}

    def parameters(text):
        return list(inspect.signature(eval(f"lambda {text[:-1]}: 0")).parameters.values())

    now = by_name(interface())
    then = (ROOT / "tests" / "saved" / f"interface-{release}.txt").read_text(encoding="utf-8")
    for name, text in by_name(then.splitlines()).items():
        old, new = parameters(text), parameters(now[name])
        positional = [p for p in old if p.kind == p.POSITIONAL_OR_KEYWORD]
        assert new[: len(positional)] == positional, name
        assert all(p in new for p in old), name
        assert all(p.default is not p.empty for p in new if p not in old), name


def test_the_import_leaves_the_upper_layers_until_they_are_used():
    code = "import sys, warmasv as w; has = lambda: 'warmasv.risk' in sys.modules\n"
    code += "print(has(), 'msv' in dir(w), hasattr(w, 'nothing'), w.msv.__name__, has())"
    assert run_python(code).split() == ["False", "True", "False", "msv", "True"]


def test_the_list_of_the_interface_is_current():
    promised = (ROOT / "tests" / "interface.txt").read_text(encoding="utf-8").splitlines()
    assert sorted(interface()) == promised


def interface():
    for name, value in PUBLIC.items():
        yield name + arguments(value)
        if inspect.isclass(value) and not issubclass(value, Warning):
            members = {*dir(value), *getattr(value, "__dataclass_fields__", ())}
            for member in (member for member in members if not member.startswith("_")):
                yield f"{name}.{member}{arguments(getattr(value, member, None))}"


def arguments(value):
    if not (inspect.isfunction(value) or value in (warmasv.pomp.Model, warmasv.pomp.Parameter)):
        return ""
    signature = inspect.signature(value)
    plain = [
        p.replace(annotation=p.empty) for p in signature.parameters.values() if p.name != "self"
    ]
    return str(signature.replace(parameters=plain, return_annotation=signature.empty))


if __name__ == "__main__":
    sys.stdout.writelines(f"{line}\n" for line in sorted(interface()))
