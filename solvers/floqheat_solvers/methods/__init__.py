"""One module a method, and the methods by the names that a spec uses."""

from .base import Method
from .exact import Exact
from .floquet_redfield import FloquetRedfield
from .frozen_secular import FrozenSecular
from .instantaneous import Instantaneous
from .markov import FloquetMarkov, FrozenMarkov
from .secular import Secular
from .weak_drive import Lorentzian, WeakDrive

METHODS: dict[str, Method] = {
    method.name: method
    for method in (
        FloquetRedfield(),
        Secular(),
        FloquetMarkov(),
        FrozenMarkov(),
        FrozenSecular(),
        Instantaneous(),
        WeakDrive(),
        Lorentzian(),
        Exact(),
    )
}

__all__ = ["METHODS", "Method"]
