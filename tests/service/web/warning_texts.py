"""Every warning that the page's routes can give, read from the source so that none has to be set off."""

import ast
from itertools import islice, product

from tests.support import ROOT

# The page calls no route of these. Any other module counts, so a folder that is added is covered.
ELSEWHERE = {"interim", "allocation", "sensitivity", "simulation", "supply", "follow_up", "cli", "library"}
ELSEWHERE |= {"portfolio", "verification"}
VALUE = "7"
_MOST_FORMS = 24


def _parts(target, value):
    """Each name that an assignment sets, with each value that it may get."""
    if not isinstance(target, ast.Tuple):
        yield ast.unparse(target), value
    elif isinstance(value, ast.IfExp):
        yield from (*_parts(target, value.body), *_parts(target, value.orelse))
    elif isinstance(value, ast.Tuple) and len(value.elts) == len(target.elts):
        yield from zip(map(ast.unparse, target.elts), value.elts, strict=True)


def _assignments(scope):
    """For each name, in order: the line, the value, and whether it is added to what the name had."""
    found = {}
    statements = [node for node in ast.walk(scope) if isinstance(node, ast.Assign | ast.AugAssign)]
    for node in sorted(statements, key=lambda node: node.lineno):
        adds = isinstance(node, ast.AugAssign)
        for name, value in _parts(node.target if adds else node.targets[0], node.value):
            found.setdefault(name, []).append((node.lineno, value, adds))
    return found


def _joined(parts):
    return ["".join(each) for each in islice(product(*parts), _MOST_FORMS)]


def _forms(node, names, line):
    """The texts that an expression can have, with VALUE for whatever is computed."""
    match node:
        case ast.Constant(value=str(text)):
            return [text]
        case ast.JoinedStr(values=parts):
            return _joined(_forms(part, names, line) for part in parts)
        case ast.FormattedValue(value=inner):
            return _forms(inner, names, line)
        case ast.BinOp(left=left, op=ast.Add(), right=right):
            return _joined([_forms(left, names, line), _forms(right, names, line)])
        case ast.IfExp(body=one, orelse=other):
            return _forms(one, names, line) + _forms(other, names, line)
        case ast.Name(id=name):
            return _assigned(name, names, line) or [VALUE]
    return [VALUE]


def _assigned(name, names, before):
    """Any value given to a name, with and without what was added. `message` is set anew for each warning."""
    forms = []
    for line, value, adds in (each for each in names.get(name, ()) if each[0] < before):
        texts = _forms(value, names, line)
        forms = forms + _joined([forms, texts]) if adds else texts if name == "message" else forms + texts
    return forms


def _is_warning(node):
    return isinstance(node, ast.Call) and ast.unparse(node.func).endswith(("Notice", ".warn"))


def _in_module(tree):
    functions = [node for node in ast.walk(tree) if isinstance(node, ast.FunctionDef)]
    constants = [node for node in tree.body if isinstance(node, ast.Assign)]
    shared = _assignments(ast.Module(constants, []))
    for scope in [*constants, *functions]:
        names = shared | _assignments(scope)
        for call in filter(_is_warning, ast.walk(scope)):
            given = [*call.args, *(each.value for each in call.keywords)]
            if len(given) == 2:
                yield from product(*(_forms(each, names, call.lineno) for each in given))


def warnings():
    """Each as {code, message}."""
    paths = [path for folder in ("core", "service") for path in sorted((ROOT / folder).rglob("*.py"))]
    paths = [path for path in paths if not ELSEWHERE & set(path.relative_to(ROOT).parts)]
    found = dict.fromkeys(pair for path in paths for pair in _in_module(ast.parse(path.read_text())))
    return [{"code": code, "message": message} for code, message in found]
