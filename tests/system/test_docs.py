"""The pages that are generated from the server's tables, and the manual pages."""

import re
import shutil
import subprocess

import pytest

from harness import ROOT, ketch_binary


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


def manual(name):
    """The text of a page, which groff must render without a warning."""
    if not shutil.which("groff"):
        pytest.skip("groff is not installed")
    result = subprocess.run(["groff", "-man", "-ww", "-Tascii", "-P-cbou", ROOT / "docs/man" / name],
                            capture_output=True, text=True, timeout=60)
    assert (result.returncode, result.stderr) == (0, "")
    return result.stdout


def flags_in(text):
    return set(re.findall(r"--[a-z][a-z-]*", text))


@pytest.mark.parametrize("program", ["ketch-server", "ketch-check"])
def test_manual_names_every_flag_of_the_help(program):
    flags = flags_in(subprocess.check_output([ketch_binary().with_name(program), "--help"], text=True))
    assert flags and flags <= flags_in(manual(f"{program}.1"))


def test_example_in_the_manual_of_the_config_file_starts_the_server(start_server, tmp_path):
    example = re.search(r"^EXAMPLE\n(.*?)^\S", manual("ketch.conf.5"), re.MULTILINE | re.DOTALL)[1]
    (tmp_path / "ketch.conf").write_text(example)
    server = start_server(config=tmp_path / "ketch.conf")
    assert server.client("AUTH", "a long secret") == b"OK"
