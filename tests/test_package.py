"""The package's shape: its layers, its public names and its wheel."""

import ast
import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import jedi
import pytest

import hen_pyomo as hen

ROOT = Path(__file__).parents[1]
SOURCES = sorted((ROOT / "hen_pyomo").rglob("*.py"))
LAYERS = [
    *("version", "errors", "files", "nesting", "outputs", "display"),
    *("solvers", "exchanger", "problem", "network", "simulation", "operability"),
    *("formulations", "targets", "bounds"),
    *("search", "io", "views", "api", "bench", "cli", "__main__", "__init__"),
]
SEARCH_LAYERS = [
    *(
        "__init__",
        "options",
        "scores",
        "settling",
        "polish",
        "cluster",
        "workers",
        "incumbents",
        "run",
        "bounding",
    ),
    *("tables", "compiling", "inner", "statespace", "anneal", "genetic", "grammar", "layout"),
    *(
        "minlp",
        "mixing",
        "heat_pumps",
        "flexible",
        "methods",
        "own_best",
        "solve",
        "improve",
        "tradeoff",
    ),
]


def modules_imported(source):
    for node in ast.walk(ast.parse(source.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom | ast.Import):
            prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            yield from (f"{prefix}{alias.name}" for alias in node.names)


@pytest.mark.parametrize(
    ("package", "layers"), [("hen_pyomo", LAYERS), ("hen_pyomo.search", SEARCH_LAYERS)]
)
def test_imports_point_one_way(package, layers):
    folder = ROOT.joinpath(*package.split("."))
    upwards = [
        (source.name, module)
        for source in folder.rglob("*.py")
        for own in [layers.index(source.relative_to(folder).parts[0].removesuffix(".py"))]
        for module in modules_imported(source)
        if module.startswith(f"{package}.")
        and layers.index(module.removeprefix(f"{package}.").partition(".")[0]) > own
    ]
    assert upwards == []


def test_formulations_call_no_solver():
    sources = (ROOT / "hen_pyomo" / "formulations").rglob("*.py")
    imported = {module for source in sources for module in modules_imported(source)}
    assert "hen_pyomo.problem.Problem" in imported
    assert [module for module in imported if module.startswith("hen_pyomo.solvers")] == []


def test_no_method_reads_published_figures_or_stored_networks():
    methods = [
        s for s in SOURCES if s.relative_to(ROOT).parts[1] in ("search", "formulations", "bounds")
    ]
    words = ("problem.published", "published_cost", "problem.name", "data_folder")
    assert [s.name for s in methods if any(w in s.read_text(encoding="utf-8") for w in words)] == []


def test_every_public_name_is_documented():
    page = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    assert [name for name in hen.__all__ if f"`{name}`" not in page] == []
    assert [name for name in hen.__all__ if not getattr(hen, name).__doc__] == []


def test_editors_see_each_public_name_as_it_runs():
    """Jedi reads the source and runs none of it, as editors and type checkers do."""
    project = jedi.Project(ROOT)

    def seen(name):
        script = jedi.Script(f"import hen_pyomo\nhen_pyomo.{name}", project=project)
        return [(found.module_name, found.name) for found in script.goto(follow_imports=True)]

    expected = {name: [(getattr(hen, name).__module__, name)] for name in hen.__all__}
    assert {name: seen(name) for name in hen.__all__} == expected


def test_import_is_light_and_yet_notebooks_show_objects():
    script = (
        "import sys, hen_pyomo as hen;"
        "print({'numpy', 'pydantic', 'pyomo', 'matplotlib', 'jinja2'} & set(sys.modules));"
        "print('<table' in hen.load('4sp')._repr_html_())"
    )
    output = subprocess.check_output([sys.executable, "-c", script], cwd=ROOT, text=True)
    assert output.split() == ["set()", "True"]


@pytest.mark.skipif(not (ROOT / "pyproject.toml").exists(), reason="needs the checkout")
def test_the_wheel_is_whole_and_works_outside_the_checkout(tmp_path):
    copy, site = tmp_path / "source", tmp_path / "site"
    for folder in ("hen_pyomo", "data"):
        shutil.copytree(ROOT / folder, copy / folder, ignore=shutil.ignore_patterns("__pycache__"))
    for file in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / file, copy)
    build = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "-o", tmp_path, copy]
    subprocess.run(build, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(site)
    typing = [ROOT / "hen_pyomo" / name for name in ("__init__.pyi", "py.typed")]
    assert [s for s in SOURCES + typing if not (site / s.relative_to(ROOT)).exists()] == []

    script = (
        "import hen_pyomo as hen; print(hen.__file__, len(hen.cases()));"
        "hen.write_report(hen.solve('4sp', 'layout', budget=20, polish=False), 'report.html')"
    )
    environment = os.environ | {"PYTHONPATH": str(site)}
    output = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, env=environment)
    assert output.decode().split() == [str(site / "hen_pyomo/__init__.py"), str(len(hen.cases()))]
