"""Checks a built site: ``python tools/check_site.py build/html``.

It reports broken links and anchors, missing pictures, resources loaded from the network, and formulas left as LaTeX.
Links to other sites are not followed.
"""

import argparse
import re
import sys
from collections.abc import Iterator
from html.parser import HTMLParser
from pathlib import Path
from urllib.parse import unquote, urlsplit

STYLE_RESOURCE = re.compile(r"""(?:url\(|@import(?!\s*url))\s*(?:"([^"]*)"|'([^']*)'|([^)\s]*))""")
LATEX = re.compile(r"\\[a-zA-Z]{2,}|\\[(\[|]|\$\$|\$[^$\s]*[_^][^$\s]*\$|:math:|\.\. math::|\{math\}")
VERBATIM = {"code", "pre", "script", "style"}


def style_resources(style: str) -> list[str]:
    return ["".join(forms) for forms in STYLE_RESOURCE.findall(re.sub(r"/\*.*?\*/", "", style, flags=re.DOTALL))]


class Page(HTMLParser):
    """What a page offers and what it needs."""

    def __init__(self, text: str) -> None:
        super().__init__()
        self.anchors = {"", "top"}
        self.links: list[str] = []
        self.resources: list[str] = []
        self.formulas: list[str] = []  # that were not drawn
        self._verbatim: list[str] = []
        self._formula_opened = False
        self.feed(text)

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        values = {name: value or "" for name, value in attrs}
        self._formula_opened = "math" in values.get("class", "").split()
        self.anchors.add(values.get("id", ""))
        if tag in VERBATIM:
            self._verbatim.append(tag)
        if "href" in values:
            (self.links if tag == "a" else self.resources).append(values["href"])
        self.resources += [values[name] for name in ("src", "data", "poster") if name in values]
        self.resources += [source.split()[0] for source in values.get("srcset", "").split(",") if source.strip()]
        self.resources += style_resources(values.get("style", ""))

    def handle_endtag(self, tag: str) -> None:
        if self._verbatim[-1:] == [tag]:
            self._verbatim.pop()

    def handle_data(self, data: str) -> None:
        if self._verbatim[-1:] == ["style"]:
            self.resources += style_resources(data)
        elif not self._verbatim and data.strip() and (self._formula_opened or LATEX.search(data)):
            self.formulas.append(data.strip())


def faults(site: Path) -> Iterator[str]:
    site = site.resolve()
    files = {path for path in site.rglob("*") if path.is_file()}
    pages = {path: Page(path.read_text(encoding="utf-8")) for path in sorted(files) if path.suffix == ".html"}
    if site / "index.html" not in pages:
        yield "index.html: missing"

    def follow(source: Path, urls: list[str], kind: str) -> Iterator[str]:
        for url in sorted(set(urls)):
            parts, place = urlsplit(url), source.relative_to(site).as_posix()
            if parts.scheme or parts.netloc:
                if kind == "resource" and parts.scheme != "data":
                    yield f"{place}: loaded from the network: {url}"
                continue
            target = (source.parent / unquote(parts.path)).resolve() if parts.path else source
            if target not in files:
                yield f"{place}: missing {kind}: {url}"
            elif target in pages and unquote(parts.fragment) not in pages[target].anchors:
                yield f"{place}: missing anchor: {url}"

    for path, page in pages.items():
        yield from follow(path, page.links, "link target")
        yield from follow(path, page.resources, "resource")
        yield from (f"{path.relative_to(site).as_posix()}: unrendered formula: {text}" for text in page.formulas)
    for path in sorted(files):
        if path.suffix == ".css":
            yield from follow(path, style_resources(path.read_text(encoding="utf-8")), "resource")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("site", type=Path, help="the folder of the built site")
    folder = parser.parse_args().site
    if found := list(faults(folder)):
        sys.exit("\n".join(found))
    print(f"The site passes its check. Open {folder / 'index.html'}")
