"""The mutants of a source file, as mutmut makes them, and switching one on in this process."""

import __future__

import ast
import inspect
import re
from collections import Counter
from contextlib import contextmanager
from functools import cache
from importlib import import_module
from itertools import takewhile
from typing import NamedTuple

import libcst as cst
from mutmut.mutation.file_mutation import create_mutations
from mutmut.mutation.mutators import mutation_operators

_TOKEN = re.compile(r"\w+|\s+|.")
_CONTEXT = 8


class Mutant(NamedTuple):
    module: str
    function: str
    change: str
    """Such as `if [a and b => b]:`. It names the mutant whatever line that is on."""
    source: str
    lines: range
    """A test that runs none of these cannot notice it."""

    @property
    def name(self):
        return f"{self.module.removeprefix('eppproxy.')}.{self.function}: {self.change}"


def _without_a_guard(node):
    """mutmut inverts conditions, which most tests notice. Far fewer notice one that is left out."""
    if isinstance(node, cst.BooleanOperation):
        for kept in (node.left, node.right):
            yield kept.with_changes(lpar=[cst.LeftParen()], rpar=[cst.RightParen()])
    elif isinstance(node, cst.If):
        for constant in ("True", "False"):
            yield node.with_changes(test=cst.Name(constant))
    elif isinstance(node, cst.CompIf):
        yield node.with_changes(test=cst.Name("True"))
    elif isinstance(node, cst.Expr) and isinstance(node.value, cst.Call | cst.Await):
        yield cst.Pass()


mutation_operators.append((cst.CSTNode, "guard", _without_a_guard))


def _is_idle(old, new):
    """Whether a mutant would say nothing of the tests, or nothing that another does not."""
    if isinstance(old, cst.SimpleString):
        # The wording of a sentence is no behaviour.
        return len(old.value.split()) > 3
    if isinstance(old, cst.Call) and old.func is getattr(new, "func", None):
        # An argument that is None, or a positional one that is missing, mostly crashes.
        gone = [argument for argument in old.args if argument not in new.args]
        return not (gone[0].keyword and len(new.args) < len(old.args))
    # To swap `and` for `or` says less than to leave out either side.
    return isinstance(old, cst.BooleanOperation) and old.left is getattr(new, "left", None)


def mutants_of(path):
    # mutmut passes over decorated functions, so it is shown none.
    text = re.sub(r"(?m)^ *@.*$", "", path.read_text("utf-8"))
    module, mutations, _, _ = create_mutations(str(path), text)
    classes = (each for each in module.body if isinstance(each, cst.ClassDef))
    owners = {method: f"{each.name.value}." for each in classes for method in each.body.body}
    statements = [each for each in ast.walk(ast.parse(text)) if isinstance(each, ast.stmt)]
    plain = cache(lambda function: ast.unparse(ast.parse(module.code_for_node(function))))
    found, sources, changes = [], set(), Counter()
    for each in mutations:
        function, old, new = each.contained_by_top_level_function, each.original_node, each.mutated_node
        if not isinstance(function, cst.FunctionDef) or _is_idle(old, new):
            continue
        name = owners.get(function, "") + function.name.value
        source = plain(function.deep_replace(old, new))
        if source == plain(function) or (name, source) in sources:
            continue
        sources.add((name, source))
        change = _change(plain(function), source)
        changes[name, change] += 1
        if changes[name, change] > 1:
            change += f" #{changes[name, change]}"
        lines = _lines(statements, each.source_span.start_line)
        found.append(Mutant(".".join(path.with_suffix("").parts), name, change, source, lines))
    return found


def _lines(statements, line):
    around = [each for each in statements if each.lineno <= line <= each.end_lineno]
    inner = max(around, key=lambda each: each.lineno)
    return range(inner.lineno, inner.end_lineno + 1)


def _shared(one, other):
    return sum(takewhile(bool, map(str.__eq__, one, other)))


def _change(before, after):
    old, new = _TOKEN.findall(before), _TOKEN.findall(after)
    start = _shared(old, new)
    end = _shared(old[start:][::-1], new[start:][::-1])
    head = "".join(old[:start][-_CONTEXT:]).rpartition("\n")[2].lstrip()
    tail = "".join(old[len(old) - end :][:_CONTEXT]).partition("\n")[0]
    gone, come = (" ".join("".join(each[start : len(each) - end]).split()) for each in (old, new))
    return f"{head}[{gone} => {come}]{tail}".strip()


@cache
def _original(module, function):
    """Return the function itself, from under any property, decorator or alias of `renamed`."""
    found = import_module(module)
    for name in function.split("."):
        found = inspect.getattr_static(found, name)
    return inspect.unwrap(getattr(found, "fget", None) or getattr(found, "func", found))


@cache
def _compiled(mutant):
    made = {}
    code = compile(mutant.source, "<mutant>", "exec", __future__.annotations.compiler_flag)
    exec(code, vars(import_module(mutant.module)), made)
    return made[mutant.function.rpartition(".")[2]]


def _swap(mutants):
    for mutant in mutants:
        one, other = _original(mutant.module, mutant.function), _compiled(mutant)
        for name in ("__code__", "__defaults__", "__kwdefaults__"):
            ours, theirs = getattr(one, name), getattr(other, name)
            setattr(one, name, theirs)
            setattr(other, name, ours)


@contextmanager
def switched_on(mutants):
    """They must be of different functions."""
    _swap(mutants)
    try:
        yield
    finally:
        _swap(mutants)
