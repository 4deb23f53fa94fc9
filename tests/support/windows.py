"""Random windows with no symmetry, and their dense states."""

import numpy as np

from support.oracles import complex_normal
from tndisc.tn_core import Window


def random_window(seed, sites, bond=3, *, real=False):
    """A mixed state whose tensors differ from site to site."""
    gaussians, root = complex_normal(seed, sites, 2 * bond, bond), complex_normal(seed + 100, bond, bond)
    gaussians, root = (gaussians.real, root.real) if real else (gaussians, root)
    tensors = np.linalg.qr(gaussians)[0].reshape(sites, bond, 2, bond)
    return Window(tensors, root @ root.conj().T / np.sum(abs(root) ** 2))


def dense_window(window):
    block = window.tensors[0]
    for tensor in window.tensors[1:]:
        block = np.tensordot(block, tensor, 1).reshape(len(block), -1, tensor.shape[2])
    return np.einsum("aib,ajb->ij", block @ window.boundary, block.conj())


def product_window(angles):
    """Each site in cos(angle)|0> + sin(angle)|1>."""
    return Window(np.stack([np.cos(angles), np.sin(angles)], axis=1).reshape(-1, 1, 2, 1), np.ones((1, 1)))


def pure_limit(overlap):
    """Helstrom's limit for two pure states."""
    return (1 + np.sqrt(1 - overlap**2)) / 2
