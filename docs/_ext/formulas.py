"""Draws each formula as SVG while the site is built, so that reading it takes no script, font or network."""

import html
import re
from xml.etree import ElementTree

import ziamath
from docutils import nodes
from latex2mathml.converter import convert
from sphinx.application import Sphinx
from sphinx.util import logging
from sphinx.util.typing import ExtensionMetadata
from sphinx.writers.html5 import HTML5Translator

SIZE = 20  # of the font, in the drawing's units
EM = 1.1 / SIZE  # one of those units on the page

# What opens and closes a group, and the wide spaces at which a narrow screen may break a line.
TOKENS = re.compile(
    r"(?P<open>\{|\\left\b|\\begin\b)|(?P<close>\}|\\right\b|\\end\b)|(?P<space>\\q?quad(?![a-zA-Z]))|\\.", re.DOTALL
)
WORDS = re.compile(r"\s*\\text\{[^}]*\}\s*")  # such as "subject to", which stays with what follows


def clauses(latex: str) -> list[str]:
    """The parts of a formula between its wide spaces, outside all groups."""
    parts, start, depth = [], 0, 0
    for token in TOKENS.finditer(latex):
        depth += (token.lastgroup == "open") - (token.lastgroup == "close")
        if token.lastgroup == "space" and depth == 0:
            part = latex[start : token.start()]
            if not WORDS.fullmatch(part):
                parts.append(part)
                start = token.end()
    return [part.strip() for part in [*parts, latex[start:]] if part.strip()]


def draw(latex: str, *, inline: bool) -> str:
    # The converter passes what it does not know through as text.
    if unknown := re.search(r"\\[a-zA-Z]+|&(?!#)", convert(latex)):
        raise ValueError(f"{unknown[0]} is not supported")
    svg = ziamath.Latex(latex, size=SIZE, inline=inline, color="currentColor").svgxml()
    _, top, width, height = map(float, svg.attrib["viewBox"].split())
    del svg.attrib["width"], svg.attrib["height"]
    svg.set("style", f"width: {width * EM:.2f}em; vertical-align: {-(top + height) * EM:.2f}em")
    return ElementTree.tostring(svg, encoding="unicode")


def visit(translator: HTML5Translator, node: nodes.math | nodes.math_block) -> None:
    inline = isinstance(node, nodes.math)
    tag = "span" if inline else "div"
    for line in node.astext().strip().split("\n\n"):
        latex = " ".join(line.split())
        try:
            drawn = " ".join(draw(clause, inline=inline) for clause in clauses(latex))
        except Exception as error:  # the converter's errors share no base
            logging.getLogger(__name__).warning("cannot draw %s: %r", latex, error, location=node)
            drawn = html.escape(latex)
        translator.body.append(f'<{tag} class="math" role="img" aria-label="{html.escape(latex)}">{drawn}</{tag}>')
    raise nodes.SkipNode


def setup(app: Sphinx) -> ExtensionMetadata:
    ziamath.config.svg2 = False  # whose shared glyphs would repeat ids in a page
    ziamath.config.precision = 2
    app.add_html_math_renderer("svg", (visit, None), (visit, None))
    return {"parallel_read_safe": True}
