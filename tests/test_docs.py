import re

import numpy as np
import pytest
from PIL import Image, ImageChops

from scripts.examples import BLOCK, PAGES, run

WITH_CODE = [page for page in PAGES if BLOCK.search(page.read_text(encoding="utf-8"))]
STALE = "stale; run `make examples`, and look at what changed"


def outline(path, across=0, down=0):
    """So coarse that another font makes no difference."""
    picture = ImageChops.offset(Image.open(path).convert("RGB"), across, down)
    return np.asarray(picture.resize((32, 12), Image.Resampling.BOX), float)


def distance(stored, fresh):
    """Another release of Matplotlib may move each part by a few pixels."""
    moved = np.array([outline(fresh, across, down) for across in (-4, 0, 4) for down in (-4, 0, 4)])
    return np.abs(outline(stored) - outline(stored).clip(moved.min(0), moved.max(0))).max()


@pytest.mark.parametrize("page", WITH_CODE, ids=lambda page: page.name)
@pytest.mark.slow
def test_a_page_shows_what_its_code_prints_and_draws(page, tmp_path):
    text, pictures = run(page, tmp_path)
    assert text == page.read_text(encoding="utf-8"), f"the output is {STALE}"
    for stored, fresh in pictures:
        assert distance(stored, fresh) < 12, f"{stored.name} is {STALE}"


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
