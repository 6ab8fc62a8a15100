"""What MkDocs does beyond docs/: it adds the reference, and typesets formulas with no script."""

import re
import runpy
from pathlib import Path

from latex2mathml.converter import convert
from mkdocs.structure.files import File


def on_files(files, config):
    for path, text in runpy.run_path(Path(__file__).with_name("reference.py"))["pages"]().items():
        files.append(File.generated(config, path, content=text))
    return files


def on_page_markdown(markdown, **_):
    def typeset(match):
        return f'<div class="formula">{convert(match[1], display="block")}</div>'

    markdown = re.sub(r"^```output$", '```text title="Output"', markdown, flags=re.M)
    return re.sub(r"^```math\n(.*?)\n```$", typeset, markdown, flags=re.M | re.S)
