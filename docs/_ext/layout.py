"""Keeps tables and pictures readable on a narrow screen."""

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.util.typing import ExtensionMetadata

SHORT, LONG = 14, 50  # characters in a cell


def mark_cells(app: Sphinx, tree: nodes.document, name: str) -> None:
    """Lets the style sheet keep a short cell on one line, and give a long one room."""
    for cell in tree.findall(nodes.entry):
        length = len(cell.astext())
        if length > LONG:
            cell["classes"].append("long")
        elif length <= SHORT and not isinstance(cell.parent.parent, nodes.thead):
            cell["classes"].append("short")


def enlarge(app: Sphinx, tree: nodes.document, name: str) -> None:
    """Links each picture to its file, which a phone can zoom."""
    for image in list(tree.findall(nodes.image)):
        if "/thumb/" not in image["uri"] and not isinstance(image.parent, nodes.reference):
            link = nodes.reference(refuri=f"{'../' * name.count('/')}_images/{app.env.images[image['uri']][1]}")
            image.replace_self(link)
            link.append(image)


def setup(app: Sphinx) -> ExtensionMetadata:
    app.connect("doctree-resolved", mark_cells)
    app.connect("doctree-resolved", enlarge)
    return {"parallel_read_safe": True}
