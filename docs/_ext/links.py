"""Makes links that are written for GitHub, or for `help()`, work in the site too."""

import re
import sys
from pathlib import Path

from docutils import nodes
from entries import PAGES as EXAMPLES
from sphinx.addnodes import pending_xref
from sphinx.application import Sphinx
from sphinx.environment import BuildEnvironment
from sphinx.util.typing import ExtensionMetadata

ROOT = Path(__file__).parents[2]

# Files outside docs/ that have a page. MyST offers any other one as a download.
PAGES = {
    "README.md": "index.md",
    "NOTICES.md": "licences.md",
    "LICENSE": "licences.md",
    "examples": "gallery/index.rst",
    **{f"examples/{name}.py": f"{page}.rst" for name, page in EXAMPLES.items()},
}


def licences() -> str:
    """NOTICES.md as if it lay in docs/, and then argand's own licence."""
    notices = (ROOT / "NOTICES.md").read_text(encoding="utf-8").partition("\n")[2]
    notices = re.sub(r"\]\((?![a-z]+:|#)", "](../", notices).replace("](../docs/", "](")
    licence = (ROOT / "LICENSE").read_text(encoding="utf-8")
    return f"# Licences\n{notices}\n## The licence of argand\n\n```text\n{licence}```\n"


def redirect(app: Sphinx, name: str, source: list[str]) -> None:
    if name == "licences":
        app.env.note_dependency(ROOT / "NOTICES.md")
        app.env.note_dependency(ROOT / "LICENSE")
        source[0] = licences()
    source[0] = re.sub(
        r"\]\(\.\./([^)#\s]+?)/?(?=[)#])",
        lambda link: f"]({PAGES[link[1]]}" if link[1] in PAGES else link[0],
        source[0],
    )


def resolve(app: Sphinx, env: BuildEnvironment, node: pending_xref, text: nodes.Element) -> nodes.Element | None:
    """Finds `lasso` or `Fourier` from the docstrings of any module."""
    if node.get("refdomain") != "py":
        return None
    python, target = env.domains.python_domain, node["reftarget"]
    for module in ("argand", "argand.operators", "argand.priors"):
        if f"{module}.{target}" in python.objects:
            return python.resolve_xref(env, node["refdoc"], app.builder, "obj", f"{module}.{target}", node, text)
    return None


def name_base(app: Sphinx, kind: str, name: str, thing: type, options: object, lines: list[str]) -> None:
    """Points from a class to its public base, whose page has the methods that it inherits."""
    if kind == "class":
        module = sys.modules[name.rpartition(".")[0]]
        if bases := [base.__name__ for base in thing.__mro__[1:] if base.__name__ in module.__all__]:
            lines += ["", f"This class has the methods and attributes of its base, `{bases[0]}`.", ""]


def setup(app: Sphinx) -> ExtensionMetadata:
    app.connect("source-read", redirect)
    app.connect("missing-reference", resolve)
    app.connect("autodoc-process-docstring", name_base, priority=900)
    return {"parallel_read_safe": True}
