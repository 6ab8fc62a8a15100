import re

import numpy as np
import pytest
from PIL import Image

from scripts.examples import BLOCK, PAGES, run

WITH_CODE = [page for page in PAGES if BLOCK.search(page.read_text(encoding="utf-8"))]
STALE = "stale; run `make examples`, and look at what changed"


def outline(path):
    """So coarse that another release of Matplotlib or of a font makes no difference."""
    return np.asarray(Image.open(path).convert("RGB").resize((32, 12), Image.Resampling.BOX), float)


@pytest.mark.parametrize("page", WITH_CODE, ids=lambda page: page.name)
def test_a_page_shows_what_its_code_prints_and_draws(page, tmp_path):
    text, pictures = run(page, tmp_path)
    assert text == page.read_text(encoding="utf-8"), f"the output is {STALE}"
    for stored, fresh in pictures:
        assert np.abs(outline(stored) - outline(fresh)).max() < 12, f"{stored.name} is {STALE}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.M)
            assert anchor in [
                re.sub(r"[^\w -]", "", own.lower()).replace(" ", "-") for own in headings
            ]
