"""Build the manual and the reference as a site. A warning or a file from the network is an error."""

import argparse
import os
import re
import shutil
import sys
import tempfile
from pathlib import Path

from sphinx.cmd.build import build_main

from docs.site import reference

ROOT = Path(__file__).parents[2]
CONSTANTS = ROOT / "experiments/constants.md"  # not in the manual, but linked from it
# The order of the menu. A page that is not named here goes under "More".
MENU = {
    "Start here": "tutorial regret gallery",
    "The problem": "bodies sets changing_arms losses change feedback files",
    "Learners": "bandits forgetting tracking clicks paper convex",
    "Priors and samplers": "posterior samplers",
    "Comparing": "studies plots experiments performance",
    "More": "extending architecture CHANGELOG CONTRIBUTING constants",
}

_LINK = re.compile(r"(?<=\]\()([\w./-]+)(?=[#)])")
_FROM_NETWORK = re.compile(
    r"""(?:\bsrc=|<link\b[^>]*\bhref=|url\(|@import\s)\s*["']?((?:https?:)?//[^"')\s]+)"""
)


def menu(pages: list[str], references: list[str]) -> str:
    groups = {title: [name for name in names.split() if name in pages] for title, names in MENU.items()}
    more = groups.pop("More") + sorted(set(pages) - {"index", *" ".join(MENU.values()).split()})
    return "".join(
        f"\n```{{toctree}}\n:hidden:\n:caption: {title}\n\n" + "\n".join(names) + "\n```\n"
        for title, names in (groups | {"Reference": references, "More": more}).items()
    )


def gather(source: Path) -> None:
    """Put all pages in one folder, with the README first, and the files that they link to."""
    pages = {path: path.name for path in [*ROOT.glob("*.md"), *ROOT.glob("docs/*.md"), CONSTANTS]}
    pages[ROOT / "README.md"] = "index.md"

    def place(target: Path) -> str:
        if target in pages or not target.is_file():  # Sphinx reports what is missing
            return pages.get(target, target.name)
        name = target.relative_to(ROOT).as_posix()
        (source / name).parent.mkdir(parents=True, exist_ok=True)
        if target.suffix not in (".py", ".toml"):
            shutil.copy(target, source / name)
            return name
        code = f"````{target.suffix[1:]}\n{target.read_text()}````\n"
        (source / f"{name}.md").write_text(f"---\norphan: true\nnosearch: true\n---\n# {name}\n\n{code}")
        return f"{name}.md"

    for path, name in pages.items():
        text = _LINK.sub(lambda link, path=path: place((path.parent / link[1]).resolve()), path.read_text())
        (source / name).write_text(text)
    (source / "reference").mkdir()
    references = []
    for title, text in reference.pages():
        name = f"reference/{title.lower().replace(' ', '-')}"
        (source / f"{name}.rst").write_text(text)
        references.append(f"{title} <{name}>")
    with open(source / "index.md", "a") as index:
        index.write(menu([name.removesuffix(".md") for name in pages.values()], references))


def from_network(site: Path) -> list[str]:
    """The scripts, styles, fonts and images that a browser would fetch from elsewhere."""
    files = [*site.rglob("*.html"), *site.rglob("*.css")]
    return sorted({address for path in files for address in _FROM_NETWORK.findall(path.read_text())})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("out", type=Path, help="the site's folder")
    out = parser.parse_args().out
    with tempfile.TemporaryDirectory() as scratch:
        (source := Path(scratch, "source")).mkdir()
        gather(source)
        folders = ["-c", Path(__file__).parent, "-d", Path(scratch, "parsed"), source, out]
        if build_main(["--quiet", "--fail-on-warning", *map(os.fspath, folders)]):
            sys.exit(1)
    if addresses := from_network(out):
        sys.exit(f"the site would load {', '.join(addresses)} from the network")
    print(f"Open {out / 'index.html'} in a browser.")


if __name__ == "__main__":
    main()
