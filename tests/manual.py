"""Follow a page of the manual as its reader would."""

import os
import re
import shlex
import subprocess
import sysconfig
from pathlib import Path

from tests.needs import ROOT
from tests.synthetic import Ran, wattfront

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page):
    """Return the language and the text of each block of code."""
    return re.findall(r"^```(\w*)\n(.*?)^```", (ROOT / page).read_text(), re.MULTILINE | re.DOTALL)


def follow(page):
    """Run a page's commands in the current folder, and check the output that it quotes.

    A block of TOML is saved if it begins with `# NAME.toml` or `# Add to NAME.toml`.
    """
    printed = ""
    for language, text in blocks(page):
        if language == "toml" and (named := re.match(r"# (Add to )?(\w+\.toml)\n", text)):
            with Path(named[2]).open("a" if named[1] else "w") as file:
                file.write(text)
        elif language == "sh":
            printed = "".join(map(_run, text.splitlines()))
        elif language == "text":
            assert unprinted(text, printed) == [], printed


def unprinted(quoted, printed):
    """Return the quoted lines whose opening words were not printed.

    The rest of a line is about the chosen design, and another processor may choose another.
    """
    openings = (re.match(r"[^\d:…]*:?", line)[0].split()[:5] for line in quoted.splitlines())
    wrapped = (line.startswith("  ") for line in quoted.splitlines())
    words = " ".join(printed.split())
    return [
        " ".join(opening)
        for opening, is_wrapped in zip(openings, wrapped, strict=True)
        if not is_wrapped and " ".join(opening) not in words
    ]


def _run(command):
    """wattfront runs in this process and with one job, to spare starting others."""
    if command.startswith("wattfront "):
        words = shlex.split(command, comments=True)[1:]
        ran = wattfront(*words, *["--jobs", "1"] * (words[0] == "run"))
    else:
        path = f"{sysconfig.get_path('scripts')}{os.pathsep}{os.environ['PATH']}"
        how = {"env": os.environ | {"PATH": path}, "capture_output": True, "text": True}
        ended = subprocess.run(["bash", "-euc", command], **how)
        ran = Ran(ended.returncode, ended.stdout, ended.stderr)
    assert ran.code == 0, f"{command}\n{ran.out[-2000:]}\n{ran.err[-2000:]}"
    return ran.err + ran.out
