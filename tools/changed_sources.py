"""Prints the C++ sources that clang-tidy and the sanitizers must see to check a change. Run it in a clone's root.

The change is the working tree against a base: the commit in ARGAND_BASE, or else the merge-base with the upstream
branch if HEAD is ahead of that, or else the parent of HEAD. With no such commit, every source is printed.
"""

import os
import re
import subprocess
from pathlib import Path

USERS_OF_A_HEADER = 6  # a header is checked through the sources nearest to it, since some are included by all
CHANGES_EVERY_CHECK = {Path(".clang-tidy"), Path(".ci/requirements/lint.txt")}


def git(*arguments: str) -> list[str]:
    """The lines of its output, of which there are none if it fails."""
    try:
        return subprocess.run(["git", *arguments], capture_output=True, text=True, check=True).stdout.splitlines()
    except (OSError, subprocess.CalledProcessError):
        return []


def base() -> list[str]:
    given, fork = os.environ.get("ARGAND_BASE"), git("merge-base", "HEAD", "@{upstream}")
    if not given and fork and fork != git("rev-parse", "HEAD"):
        return fork
    return git("rev-parse", "--verify", f"{given or 'HEAD^'}^{{commit}}")


def users(header: Path, includes: dict[Path, set[Path]]) -> list[Path]:
    """The sources that include it, through the fewest other headers first, and among those its own source first."""
    found, seen, last = [], {header}, {header}
    while last:
        last = {path for path in includes if includes[path] & last} - seen
        seen |= last
        found += sorted(last, key=lambda path: (path.stem != header.stem, path.parent != header.parent, path))
    return [path for path in found if path.suffix == ".cpp"]


def changed_sources() -> set[Path]:
    includes = {
        path: {Path("cpp", name) for name in re.findall(r'^#include "(.+)"', path.read_text(encoding="utf-8"), re.M)}
        for path in Path("cpp").rglob("*.[ch]pp")
    }
    sources, commit = {path for path in includes if path.suffix == ".cpp"}, base()
    changed = set(map(Path, git("diff", "--name-only", *commit) + git("ls-files", "--others", "--exclude-standard")))
    if not commit or changed & CHANGES_EVERY_CHECK:
        return sources
    headers = (changed & includes.keys()) - sources
    return (changed & sources).union(*(users(header, includes)[:USERS_OF_A_HEADER] for header in headers))


if __name__ == "__main__":
    for source in sorted(changed_sources()):
        print(source.as_posix())
