"""Check and fit a Bayesian network of container-terminal delay against a simulation.

The public names are listed in ``__init__.pyi``, which also yields ``__all__``. Each is imported on
first use, because pgmpy and Numba take seconds to load and most commands need only one of them.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
