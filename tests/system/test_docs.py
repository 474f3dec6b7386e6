"""The pages that are generated from the server's tables."""

import subprocess

import pytest

from harness import ROOT


@pytest.fixture(scope="module")
def fresh_page(tmp_path_factory):
    folder = tmp_path_factory.mktemp("docs")
    subprocess.run([ROOT / "scripts/generate-docs", folder], check=True, timeout=60)
    return lambda name: (folder / name).read_text("utf-8")


@pytest.mark.parametrize("name", ["commands.md", "configuration.md"])
def test_page_is_up_to_date(fresh_page, name):
    stale = f"docs/{name} is stale: run scripts/generate-docs"
    assert (ROOT / "docs" / name).read_text("utf-8").splitlines() == fresh_page(name).splitlines(), stale


@pytest.mark.parametrize("syntax", [
    "HSET key field value [field value ...]",
    r"LINSERT key <BEFORE \| AFTER> pivot element",
    r"FLUSHALL [ASYNC \| SYNC]",
    "SCAN cursor [MATCH pattern] [COUNT count] [TYPE type]",
    "OBJECT ENCODING key",
])
def test_syntax_is_rebuilt_from_the_argument_tree(fresh_page, syntax):
    assert f"| `{syntax}` |" in fresh_page("commands.md")
