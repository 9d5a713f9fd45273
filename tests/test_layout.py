"""What the layers in pyproject.toml do not say."""

import graphlib
import sys

import grimp
import pytest

PACKAGES = ("geometry", "samplers", "bandits")


def imports_of(*packages):
    """Those inside functions count."""
    graph = grimp.build_graph(*packages, exclude_type_checking_imports=True, cache_dir=None)
    return {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}


def test_no_modules_import_each_other_in_a_circle():
    imports = imports_of(*PACKAGES)
    assert len(list(graphlib.TopologicalSorter(imports).static_order())) == len(imports) > 100


def test_a_circle_through_a_function_is_noticed(tmp_path, monkeypatch):
    (package := tmp_path / "circular").mkdir()
    for name, text in {"__init__": "", "a": "import circular.b", "b": "def f(): import circular.a"}.items():
        (package / f"{name}.py").write_text(text)
    monkeypatch.setattr(sys, "path", [str(tmp_path), *sys.path])
    with pytest.raises(graphlib.CycleError):
        graphlib.TopologicalSorter(imports_of("circular")).prepare()
