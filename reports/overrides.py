"""A lab's own template: blocks that replace those of the standard report."""

import codecs
import traceback
from collections.abc import Mapping
from difflib import get_close_matches
from pathlib import Path

from jinja2 import Template, TemplateSyntaxError, nodes

from reports.errors import RecordError
from reports.layout import read_file
from reports.page import environment

STANDARD = "report.html"


def render_with(path: Path, context: Mapping[str, object]) -> str:
    """Any fault in the lab's file is a RecordError that gives its line."""
    source = _read(path)
    try:
        return _compile(path, source).render(context)
    except RecordError:
        raise
    except TemplateSyntaxError as error:
        raise RecordError(f"{path}, line {error.lineno}: {error.message}") from error
    except Exception as error:  # an expression in a template can raise anything
        lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == "<template>"]
        place = f"{path}, line {lines[-1]}" if lines else str(path)
        raise RecordError(f"{place}: {type(error).__name__}: {error}") from error


def _read(path: Path) -> str:
    data = read_file(path)
    try:
        return data.decode("utf-16" if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise RecordError(f"{path}, line {line}: is not UTF-8 text. Save the template as UTF-8.") from error


def _compile(path: Path, source: str) -> Template:
    """A misspelt block or text outside any block would be dropped without a word, so both are refused."""
    tree = environment().parse(source)
    known = list(environment().get_template(STANDARD).blocks)
    for node in tree.body:
        if isinstance(node, nodes.Block) and node.name not in known:
            hint = "".join(f" Did you mean {near!r}?" for near in get_close_matches(node.name, known, 1))
            raise RecordError(
                f"{path}, line {node.lineno}: there is no block {node.name!r}.{hint} The blocks: {', '.join(known)}."
            )
        if isinstance(node, nodes.Output) and not all(map(_blank, node.nodes)):
            raise RecordError(f"{path}, line {node.lineno}: text outside a block is never shown. Put it in a block.")
    if not any(isinstance(node, nodes.Block) for node in tree.body):
        raise RecordError(f"{path}: overrides no block. The blocks: {', '.join(known)}.")
    for parent in tree.find_all(nodes.Extends):
        if parent.template != nodes.Const(STANDARD):
            raise RecordError(f'{path}, line {parent.lineno}: a template can only extend "{STANDARD}".')
    own = [node for node in tree.body if not isinstance(node, nodes.Extends)]
    tree.body = [nodes.Extends(nodes.Const(STANDARD), lineno=1), *own]
    return environment().from_string(tree.set_environment(environment()))  # type: ignore[arg-type]


def _blank(node: nodes.Node) -> bool:
    return isinstance(node, nodes.TemplateData) and not node.data.strip()
