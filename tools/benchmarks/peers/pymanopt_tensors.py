"""Algorithm 1 with pymanopt and autograd, vectorised over the shots."""

import json
import sys
import time

import autograd.numpy as np
import pymanopt
from pymanopt.manifolds import Product, Sphere, Stiefel

request = {name: np.array(value) for name, value in json.load(sys.stdin).items()}
states, chi = request["states"], len(request["R"])
correct = np.eye(2)[request["labels"]]
manifold = Product([Sphere(chi), Stiefel(2 * chi, chi), Stiefel(2 * chi, chi), Stiefel(chi, 2)])


@pymanopt.function.autograd(manifold)
def cost(R: np.ndarray, G: np.ndarray, D: np.ndarray, C: np.ndarray) -> float:
    G, D, V = G.reshape(chi, 2, chi), D.T.reshape(chi, 2, chi), np.outer(R, R)
    for _ in range(states.shape[1]):
        V = G[:, 0] @ V @ G[:, 0].T + G[:, 1] @ V @ G[:, 1].T
    for site in reversed(range(states.shape[1])):
        B = np.tensordot(states[:, site], D, (1, 1))
        V = B @ V @ np.swapaxes(B, 1, 2)
    rho = np.sum(C * (V @ C), axis=1)
    return np.mean(1 - 2 * np.sum(correct * rho, axis=1) / np.sum(rho, axis=1))


start = [request["R"], request["G"].reshape(2 * chi, chi), request["D"].reshape(chi, 2 * chi).T, request["C"]]
began = time.perf_counter()
optimizer = pymanopt.optimizers.ConjugateGradient(max_iterations=300, verbosity=0)
result = optimizer.run(pymanopt.Problem(manifold, cost), initial_point=start)
print(json.dumps({"seconds": time.perf_counter() - began, "cost": float(result.cost)}))
