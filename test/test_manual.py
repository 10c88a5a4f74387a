"""The manual's examples run, and its links lead somewhere."""

import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def run_example(page):
    code = re.search(r"```python\n(.*?)```", (ROOT / page).read_text("utf-8"), re.DOTALL)[1]
    names = {}
    exec(code, names)
    return names


def test_the_readmes_example_follows_its_walkers(capsys):
    (crowd,) = run_example("README.md")["estimate"].crowds
    assert (crowd.x, crowd.y, crowd.a, crowd.b) == pytest.approx((6.4, 2, 9, 4), abs=0.3)
    assert (crowd.vx, crowd.vy) == pytest.approx((1, 0), abs=0.2)
    assert capsys.readouterr().out.startswith("Crowd(id=1,")


def test_the_interfaces_example_bounds_its_crowd():
    (crowd,) = run_example("docs/architecture.md")["estimate"].crowds
    assert (crowd.lower[:2] < (5.5, 1.5)).all()
    assert (crowd.upper[:2] > (5.5, 1.5)).all()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files_and_headings(page):
    for link in re.findall(r"\]\(([^):]+)\)", page.read_text("utf-8")):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        assert target.exists(), link
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).replace(" ", "-").lower() for h in headings]
