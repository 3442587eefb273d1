"""Makes our thread pool known to threadpoolctl, whichever is imported first, without importing it ourselves."""

from __future__ import annotations

import os
import sys
from collections.abc import Callable
from typing import Any

from argand._runtime.native import core

_NAME = "threadpoolctl"


def attach(get_threads: Callable[[], int], set_threads: Callable[[int], None]) -> None:
    def register(threadpoolctl: Any) -> None:
        if not hasattr(threadpoolctl, "register"):  # before 3.2
            return

        class Controller(threadpoolctl.LibController):  # type: ignore[misc]
            user_api = internal_api = "argand"
            filename_prefixes = (os.path.basename(core.__file__).partition(".")[0],)
            check_symbols = (f"PyInit_{filename_prefixes[0]}",)

            def get_num_threads(self) -> int:
                return get_threads()

            def set_num_threads(self, num_threads: int) -> None:
                set_threads(num_threads)

            def get_version(self) -> Any:
                return sys.modules["argand"].__version__

        threadpoolctl.register(Controller)

    if _NAME in sys.modules:
        register(sys.modules[_NAME])
    else:
        sys.meta_path.insert(0, _Watcher(register))


class _Watcher:
    """An import finder that finds nothing itself. It calls ``then`` with threadpoolctl once that has been loaded."""

    def __init__(self, then: Callable[[Any], None]) -> None:
        self._then = then

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> Any:
        if name != _NAME:
            return None
        for finder in sys.meta_path[sys.meta_path.index(self) + 1 :]:
            spec: Any = finder.find_spec(name, path, target) if hasattr(finder, "find_spec") else None
            if spec is not None:
                if hasattr(spec.loader, "exec_module"):
                    spec.loader = _Loader(spec.loader, self._then)
                return spec
        return None


class _Loader:
    def __init__(self, loader: Any, then: Callable[[Any], None]) -> None:
        self._loader = loader
        self._then = then

    def __getattr__(self, name: str) -> Any:
        return getattr(self._loader, name)

    def exec_module(self, module: Any) -> None:
        module.__loader__ = module.__spec__.loader = self._loader
        self._loader.exec_module(module)
        self._then(module)
