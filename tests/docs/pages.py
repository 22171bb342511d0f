"""The fenced blocks of the README and the docs, and how to run them.

The line before a fence can mark it: `<!-- not run: REASON -->` exempts it, and `<!-- file: NAME -->`
writes it to that file. A page's blocks share a folder, its Python blocks a namespace, and its MATLAB blocks
a workspace.
"""

import re
import textwrap
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]

_FENCE = re.compile(
    r"(?:^ *<!-- (?P<mark>not run|file): (?P<detail>[^\n]+?) -->\n)?"
    r"^ *```(?P<language>\w*)\n(?P<code>.*?)^ *```$",
    re.MULTILINE | re.DOTALL,
)
_USUAL_SERVER = re.compile(r"(?:http://)?(?:localhost|127\.0\.0\.1):8000")
_LANGUAGES = {"bash": "sh", "shell": "sh", "py": "python", "octave": "matlab", "yml": "yaml"}


@dataclass(frozen=True)
class Block:
    line: int
    language: str
    code: str
    file: str | None


def blocks_of(text, server_url):
    """Those not exempted, pointed at the test's own server."""
    return [
        Block(
            line=text.count("\n", 0, fence.start("code")) + 1,
            language=_LANGUAGES.get(fence["language"], fence["language"]),
            code=_USUAL_SERVER.sub(server_url, textwrap.dedent(fence["code"])),
            file=fence["detail"],
        )
        for fence in _FENCE.finditer(text)
        if fence["mark"] != "not run"
    ]
