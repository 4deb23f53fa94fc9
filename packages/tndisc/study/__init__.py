"""The stages wired together: sample, train, predict, scan and export, with their files.

The command line is a thin layer over these functions. `tndisc.backends` runs circuits.

`__init__.pyi` lists the public names. Each loads when it is first used, so that a command loads only the stages it
runs, and can check its options before JAX has loaded.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
__all__.remove("backends")
