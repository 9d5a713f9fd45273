"""The code in the manual's pages, so that what is tested and timed is what a reader sees."""

import ast
import re
from pathlib import Path
from typing import Any

DOCS = Path(__file__).parents[1] / "docs"


def code_of(page: Path) -> str:
    return "\n".join(re.findall(r"^```python\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE))


def defined_in(name: str) -> dict[str, Any]:
    """The functions and classes of a page, without running the rest of its code."""
    kept = (ast.Import, ast.FunctionDef, ast.ClassDef)
    nodes = [node for node in ast.parse(code_of(DOCS / name)).body if isinstance(node, kept)]
    exec(compile(ast.Module(nodes, []), name, "exec"), names := {})
    return names
