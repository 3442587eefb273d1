"""Makes our thread pool known to threadpoolctl, whichever is imported first, without importing it ourselves."""

import os
import sys
from typing import Any

from argand._runtime.about import __version__
from argand._runtime.native import core
from argand._runtime.threads import default_threads, set_limit

_NAME = "threadpoolctl"


def _register(threadpoolctl: Any) -> None:
    if not hasattr(threadpoolctl, "register"):  # before 3.2
        return

    class Controller(threadpoolctl.LibController):  # type: ignore[misc]
        user_api = internal_api = "argand"
        filename_prefixes = (os.path.basename(core.__file__).partition(".")[0],)
        check_symbols = (f"PyInit_{filename_prefixes[0]}",)
        get_num_threads = staticmethod(default_threads)
        set_num_threads = staticmethod(set_limit)

        def get_version(self) -> str:
            return __version__

    threadpoolctl.register(Controller)


class _Watcher:
    """An import finder that finds nothing itself. It registers with threadpoolctl once that has been loaded."""

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> Any:
        if name != _NAME:
            return None
        for finder in sys.meta_path[sys.meta_path.index(self) + 1 :]:
            spec: Any = finder.find_spec(name, path, target) if hasattr(finder, "find_spec") else None
            if spec is not None:
                if hasattr(spec.loader, "exec_module"):
                    spec.loader = _Loader(spec.loader)
                return spec
        return None


class _Loader:
    def __init__(self, loader: Any) -> None:
        self._loader = loader

    def __getattr__(self, name: str) -> Any:
        return getattr(self._loader, name)

    def exec_module(self, module: Any) -> None:
        module.__loader__ = module.__spec__.loader = self._loader
        self._loader.exec_module(module)
        _register(module)


if _NAME in sys.modules:
    _register(sys.modules[_NAME])
else:
    sys.meta_path.insert(0, _Watcher())
