"""What a tariff, quota, export ban or bad harvest does to prices, flows and welfare.

    records = semcli.open_study("maize").calibrate().run("ScenarioA").records

The names in `__all__` are the public API. They load on first use, so that the command line starts quickly.
"""

from typing import TYPE_CHECKING, Any

from semcli.errors import InputError, NoEquilibriumError, NotInstalledError, SemError, UsageError
from semcli.version import __version__

if TYPE_CHECKING:
    from semcli.api import Result, Study, open_checkpoint, open_study

__all__ = [
    "InputError",
    "NoEquilibriumError",
    "NotInstalledError",
    "Result",
    "SemError",
    "Study",
    "UsageError",
    "__version__",
    "open_checkpoint",
    "open_study",
]


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'semcli' has no attribute '{name}'")
    from semcli import api

    return getattr(api, name)


def __dir__() -> list[str]:
    return __all__
