"""Runs the code of the manual's pages. As a program, it rewrites their outputs and pictures.

A block marked `output` holds what the block before it prints. A picture that a page shows from
docs/images is the file of that name which the page's code saved.
"""

import contextlib
import io
import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import matplotlib
import matplotlib.pyplot as plt
from PIL import Image

from fastcpd.study._spec import parse_spec

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^```(python|sh|toml)\n(.*?)^```\n(\n```output\n.*?^```\n)?", re.M | re.S)


def _printed(language, code, names):
    if language == "python":
        with contextlib.redirect_stdout(io.StringIO()) as stream:
            exec(code, names)
        return stream.getvalue()
    if language == "toml":
        Path("spec.toml").write_text(code)
        return str(parse_spec("spec.toml"))
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    done = subprocess.run(
        ["sh", "-e", "-c", code], capture_output=True, text=True, env=os.environ | {"PATH": path}
    )
    if done.returncode:
        raise RuntimeError(f"{code} failed: {done.stderr}")
    return done.stdout


def run(page, folder):
    """The page with fresh outputs; and for each of its pictures, the stored and the fresh file."""
    shutil.copytree(ROOT / "examples", folder / "examples")
    names = {"__name__": "page"}

    def refreshed(block):
        lines = _printed(block[1], block[2], names).rstrip().split("\n")
        output = "\n```output\n{}\n```\n".format("\n".join(line.rstrip() for line in lines))
        return f"```{block[1]}\n{block[2]}```\n{output if block[3] else ''}"

    with contextlib.chdir(folder):
        text = BLOCK.sub(refreshed, page.read_text(encoding="utf-8"))
    plt.close("all")
    stored = [page.parent / own for own in re.findall(r"!\[[^]]*\]\(([^)]+)\)", text)]
    return text, [(own, next(folder.rglob(own.name))) for own in stored]


if __name__ == "__main__":
    matplotlib.use("Agg")
    for page in [Path(own).absolute() for own in sys.argv[1:]] or PAGES:
        with tempfile.TemporaryDirectory() as folder:
            text, pictures = run(page, Path(folder))
            page.write_text(text, encoding="utf-8")
            for stored, fresh in pictures:
                # By coverage, since a spectrogram's many shades would crowd out the rarer colours.
                picture = Image.open(fresh).convert("RGB").quantize(128, Image.Quantize.MAXCOVERAGE)
                picture.save(stored, optimize=True)
