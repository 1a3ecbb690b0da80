"""Former homes of public classes. Pickles and programs name them, so they must still import."""

import sys
from importlib import import_module
from types import ModuleType
from typing import Any

# Where to look for the names of each former module, in order.
NEW_HOMES = {
    "errors": ["model.errors"],
    "options": ["model.options"],
    "result": ["api.result", "model.result"],
    "run": ["runtime.run"],
}


class _Forward(ModuleType):
    """Imports the new home only once a name is asked for, which keeps start-up short."""

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__"):
            raise AttributeError(name)
        old = self.__name__.removeprefix("ballcover.")
        for home in NEW_HOMES[old]:
            if hasattr(module := import_module(f"ballcover.{home}"), name):
                return getattr(module, name)
        raise AttributeError(f"module {self.__name__!r} has no attribute {name!r}")


def forward_old_modules(package: ModuleType) -> None:
    for old in NEW_HOMES:
        name = f"ballcover.{old}"
        setattr(package, old, sys.modules.setdefault(name, _Forward(name)))
