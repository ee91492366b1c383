"""Runs the tutorials as they are printed, and rewrites their output and pictures.

    python docs/tutorials/run.py [PAGE]...

A block with a title is saved under that name. A console block's commands are run. Python blocks
are a notebook's cells, and what one prints goes into the text block after it.
`<!-- shown: A .. B; C +2 -->` keeps the lines from a match of A to one of B, and a match of C with
two more. A picture is a report's figure of the same title, or else PAGE-NAME.png is the output
folder's NAME.png.
"""

import ast
import base64
import contextlib
import io
import re
import shlex
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

from click.testing import CliRunner

from frpot_cli.cli import main

HERE = Path(__file__).parent
PART = re.compile(
    r"(?:<!-- shown: (?P<shown>[^\n]*) -->\n)?```(?P<kind>\w+)(?: title=\"(?P<name>.*?)\")?\n"
    r"(?P<body>.*?)```|!\[(?P<title>[^]]*)\]\((?P<picture>[^)]*)\)",
    re.DOTALL,
)


def _expanded(word: str) -> list[str]:
    return sorted(map(str, Path().glob(word))) if "*" in word else [word]


def output_of(command: str, folder: Path) -> str:
    """frpot runs in this process, since starting it anew each time took half of the time."""
    program, *words = shlex.split(command)
    with contextlib.chdir(folder):
        if program == "frpot":
            arguments = [name for word in words for name in _expanded(word)]
            done = CliRunner().invoke(main, arguments, catch_exceptions=False)
            status = done.exit_code
        else:
            done = subprocess.run(["sh", "-c", command], text=True, capture_output=True)
            status = done.returncode
    if status:
        raise RuntimeError(f"{command}\n{done.stderr}")
    return done.stdout.replace(f"{folder}/", "").rstrip() + "\n"


def output_of_cell(code: str, names: dict[str, Any], folder: Path) -> str:
    with contextlib.chdir(folder), contextlib.redirect_stdout(io.StringIO()) as printed:
        exec(compile(ast.Interactive(ast.parse(code).body), "cell", "single"), names)
    return "".join(f"{line.rstrip()}\n" for line in printed.getvalue().splitlines())


def picture(title: str, name: str, folder: Path) -> bytes:
    for report in sorted(folder.glob("results/*/*.html")):
        text = report.read_text(encoding="utf-8")
        if png := re.search(rf'base64,([^"]*)"[^>]* alt="{re.escape(title)}"', text):
            return base64.b64decode(png[1])
    for path in folder.glob(f"results/*/{name.partition('-')[2]}"):
        return path.read_bytes()
    raise RuntimeError(f"{name}: no report has a figure with the title {title!r}")


def excerpt(text: str, shown: str) -> str:
    lines, parts = text.splitlines(), []
    for rule in shown.split("; "):
        first, last, more = re.fullmatch(r"(.*?)(?: \.\. (.*?))?(?: \+(\d+))?", rule).groups()
        starts = [n for n, line in enumerate(lines) if re.search(first, line)]
        for start in starts[:1]:
            stop = next(n for n in range(start, len(lines)) if re.search(last or first, lines[n]))
            parts.append("".join(f"{line}\n" for line in lines[start : stop + 1 + int(more or 0)]))
    return "...\n".join(parts)


def run_page(page: Path, folder: Path, pictures: Path) -> str:
    """The page with today's output. The work is done in `folder`."""
    (folder / "sample_data").symlink_to(HERE.resolve().parents[1] / "sample_data")
    printed, names = [], {}

    def run(part: re.Match) -> str:
        if part["picture"]:
            png = picture(part["title"], part["picture"], folder)
            (pictures / part["picture"]).write_bytes(png)
            return part[0]
        body = part["body"]
        if part["name"]:
            (folder / part["name"]).write_text(body, encoding="utf-8")
        elif part["kind"] == "python":
            printed.append(output_of_cell(body, names, folder))
        elif part["kind"] == "text":
            body = printed.pop()
        elif part["kind"] == "console":
            commands, body = re.findall(r"(?m)^\$ (.*)", body), ""
            for command in commands:
                said = output_of(command, folder)
                body += f"$ {command}\n{excerpt(said, part['shown']) if part['shown'] else said}"
        return f"{part.string[part.start() : part.start('body')]}{body}```"

    return PART.sub(run, page.read_text(encoding="utf-8"))


if __name__ == "__main__":
    for tutorial in map(Path, sys.argv[1:] or sorted(HERE.glob("*.md"))):
        with tempfile.TemporaryDirectory() as name:
            text = run_page(tutorial, Path(name).resolve(), tutorial.parent)
        tutorial.write_text(text, encoding="utf-8")
