"""Tensor network discriminators: from spin-chain shots to a quantum circuit to the phase transition.

Import the package you need (`tndisc.study` wires them together); this module loads none of them.
"""

__version__ = "0.3.0"
