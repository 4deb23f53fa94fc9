"""Chains from parsed TOML tables, whose coefficients are arithmetic on named parameters."""

import ast
import contextlib
import operator
from collections.abc import Callable, Mapping
from numbers import Real
from typing import Any

import msgspec

from tndisc._common.schema import validated

from ._chain import Chain, pauli_chain


class _Spec(msgspec.Struct, forbid_unknown_fields=True):
    """A Hamiltonian's table. `_parse` and `pauli_chain` check the terms and the parity, and name the one at fault."""

    terms: dict[str, Any]
    params: dict[str, Any] = {}
    parity: str | None = None
    sector: int | None = None
    cell: int = 1
    name: Any = None


_ARITHMETIC: dict[type, Callable[..., float]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
    ast.UAdd: operator.pos,
    ast.USub: operator.neg,
}


def chain_from_spec(spec: Mapping[str, Any], /, **params: float) -> Chain:
    """The chain that a table such as `{"terms": {"ZZ": 1, "X": "-h"}, "parity": "X"}` describes.

    A coefficient is a number, or a string of numbers, parameter names, + - * / ** and brackets. The table's own
    `params` are defaults for the keyword arguments; `parity`, `sector` and `cell` go to `pauli_chain`; `name` is a
    label for people.
    """
    try:
        table = validated(spec, _Spec)
    except ValueError as error:
        problem = str(error).replace("`", "'")
        raise ValueError(
            f'in the Hamiltonian, {problem}. It needs a [terms] table, with entries such as ZZ = 1.0 and X = "-h", '
            f"and may have {', '.join(_Spec.__struct_fields__[1:])}"
        ) from None

    trees = {term: _parse(term, coefficient) for term, coefficient in table.terms.items()}
    named = {node.id for tree in trees.values() for node in ast.walk(tree) if isinstance(node, ast.Name)}
    values = {**table.params, **params}
    if unknown := sorted(set(params) - named):
        raise ValueError(f"no term uses the parameter {unknown[0]!r}: they use {', '.join(sorted(named)) or 'none'}")
    for name in sorted(named):
        if not isinstance(values.get(name), Real):
            raise ValueError(f"the Hamiltonian needs a number for {name}, such as {name}=1.0")

    terms = {}
    for term, tree in trees.items():
        try:
            terms[term] = _evaluate(tree, values)
        except (ArithmeticError, RecursionError) as error:
            raise ValueError(f"cannot work out the coefficient {table.terms[term]!r} of {term}: {error}") from None
    return pauli_chain(terms, parity=table.parity, sector=table.sector, cell=table.cell)


def _parse(term: str, coefficient: object) -> ast.expr:
    if isinstance(coefficient, Real) and not isinstance(coefficient, bool):
        return ast.Constant(float(coefficient))
    with contextlib.suppress(SyntaxError, ValueError, RecursionError):
        tree = ast.parse(str(coefficient).strip(), mode="eval").body
        if all(map(_is_arithmetic, ast.walk(tree))):
            return tree
    raise ValueError(
        f"the coefficient of {term} must be a number, or arithmetic (+ - * / **) on parameters such as "
        f'"-2 * h", not {coefficient!r}'
    )


def _is_arithmetic(node: ast.AST) -> bool:
    if isinstance(node, ast.Constant):
        return type(node.value) in (int, float)
    return type(node) in (ast.Name, ast.Load, ast.UnaryOp, ast.BinOp, *_ARITHMETIC)


def _evaluate(node: ast.expr, values: Mapping[str, float]) -> float:
    match node:
        case ast.Name():
            return float(values[node.id])
        case ast.UnaryOp():
            return _ARITHMETIC[type(node.op)](_evaluate(node.operand, values))
        case ast.BinOp():
            return _ARITHMETIC[type(node.op)](_evaluate(node.left, values), _evaluate(node.right, values))
    return float(ast.literal_eval(node))
