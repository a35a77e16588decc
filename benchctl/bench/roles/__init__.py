"""What steps talk to. Every level passes the safety gate on its way to a driver."""

from importlib import import_module
from pkgutil import iter_modules
from typing import Any

from benchctl.bench.roles.role import Role

# Those that a setup can give to an instrument: each class in this package that has a key.
ROLES: dict[str, type[Role[Any]]] = {
    role.key: role
    for module in iter_modules(__path__)
    for role in vars(import_module(f"{__name__}.{module.name}")).values()
    if isinstance(role, type) and issubclass(role, Role) and "key" in vars(role)
}
