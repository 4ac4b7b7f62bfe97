"""Every command and file that the manual shows works as it is shown."""

import re
import shlex
import shutil
from pathlib import Path

import pytest
from typer.main import get_command

from rolandic.app.cli.main import build_app
from rolandic.core.session.protocol import SHIPPED
from tests.commands import rolandic

pytestmark = pytest.mark.slow

ROOT = Path(__file__).resolve().parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
NOT_RUN = re.compile(r"# (needs hardware|needs such a file|needs a display|slow)")


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


def commands(page):
    lines = "".join(blocks(page, "sh")).replace("\\\n", " ").splitlines()
    return [line for line in lines if line.startswith("rolandic")]


def words(line):
    return shlex.split(line, comments=True)[1:]


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if not all(map(NOT_RUN.search, commands(page)))],
    ids=lambda page: page.name,
)
def test_the_commands_run_in_order(page, public_data, tmp_path, monkeypatch):
    folder = tmp_path / "work"
    folder.mkdir()
    monkeypatch.chdir(folder)
    for subject in ("S002", "S007"):
        for run in (4, 8, 12):
            shutil.copy(public_data / "eegmmidb" / subject / f"{subject}R{run:02}.edf", folder)
    for line in commands(page):
        if not NOT_RUN.search(line):
            globbed = (sorted(map(str, Path().glob(w))) if "*" in w else [w] for w in words(line))
            result = rolandic(*(word for matches in globbed for word in matches))
            assert result.status == 0, f"{line}\n{result.err}"


def test_the_commands_that_cannot_run_here_have_real_options():
    lines = [line for page in PAGES for line in commands(page) if NOT_RUN.search(line)]
    assert lines
    for arguments in map(words, lines):
        program = get_command(build_app(*arguments[:1]))
        named = arguments and arguments[0] in program.commands
        command = program.commands[arguments[0]] if named else program
        command.make_context("rolandic", arguments[1:] if named else arguments).close()


def test_the_protocols_that_are_shown_have_no_mistake(tmp_path):
    *parts, first_version = blocks(ROOT / "docs" / "protocols.md", "toml")
    parts += blocks(ROOT / "docs" / "groups.md", "toml")
    shutil.copy(SHIPPED / "simulated-donor.xdf", tmp_path / "pilot.xdf")
    for text in ("".join(parts), first_version):
        (tmp_path / "protocol.toml").write_text(text)
        result = rolandic("protocol", "check", tmp_path / "protocol.toml")
        assert result.status == 0, result.err


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_links_lead_somewhere(page):
    for link, heading in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / link if link else page
        assert target.exists(), link
        if heading:
            titles = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.M)
            assert heading in [re.sub(r"[^\w -]", "", t.lower()).replace(" ", "-") for t in titles]


def test_the_index_lists_every_page():
    index = ROOT / "docs" / "README.md"
    listed = set(re.findall(r"\]\(([\w-]+\.md)\)", index.read_text("utf-8")))
    assert listed == {page.name for page in PAGES} - {index.name}


def test_the_pages_that_the_code_names_exist():
    folders = ("app", "core", "benchmarks", "docs")
    files = [file for folder in folders for file in (ROOT / folder).rglob("*.py")]
    named = {
        page for file in files for page in re.findall(r"docs/[\w-]+\.md", file.read_text("utf-8"))
    }
    assert named
    assert [page for page in named if not (ROOT / page).exists()] == []
