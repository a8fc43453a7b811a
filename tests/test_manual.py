"""The manual's commands run, and its lists match the code."""

import re
import shlex
import shutil

import msgspec
import pytest

from semcli.cli import sem
from semcli.inputs.tables import TABLES
from semcli.model.settings import Settings
from semcli.model.shocks import KINDS
from semcli.model.variables import VARIABLES, WITHOUT_RECORD
from tests.folders import REPOSITORY, Folder

PAGES = {path.name: path for path in [REPOSITORY / "README.md", *sorted((REPOSITORY / "docs").glob("*.md"))]}


def text(page):
    return PAGES[page].read_text(encoding="utf-8")


def blocks(page):
    found = re.findall(r"^```(\w*) ?(\S*)\n(.*?)^```$", text(page), re.MULTILINE | re.DOTALL)
    return [block for block in found if block[0] in ("sh", "python") or block[1]]


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page)])
def test_the_commands_on_a_page_run(page, empty, monkeypatch):
    for name in ("inputs_excel", "scenarios"):
        shutil.copytree(REPOSITORY / name, empty / name)
    monkeypatch.chdir(empty.path)
    here, names = Folder(empty.path.relative_to(empty.path)), {}
    for language, file, content in blocks(page):
        if file:
            here.write(file, content)
        elif language == "python":
            exec(content, names)
        for program, *arguments in map(shlex.split, content.splitlines()) if language == "sh" else ():
            {"sem": here.ok, "cd": monkeypatch.chdir, "mkdir": lambda name: (here / name).mkdir()}[program](*arguments)


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", text(page)):
        path = PAGES[page].parent / (target or page)
        assert path.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


def test_the_reference_lists_are_those_of_the_code():
    settings = msgspec.to_builtins(Settings())
    wanted = {
        "tables.md": [
            *(f"| `{t.name}` | {t.meaning} | {t.unit} | {t.layout} | {t.blank} |" for t in TABLES.values()),
            *(
                f"{key} = "
                for part in (settings, *settings.values())
                if isinstance(part, dict)
                for key in part
                if not isinstance(part[key], dict)
            ),
        ],
        "results.md": [f"| `{name}` | {variable.meaning} |" for name, variable in VARIABLES.items()],
        "scenarios.md": [f"`{kind}`" for kind in KINDS],
        "commands.md": [f"`sem {name}" for name in sem.commands],
        "from-gams.md": [f"`{name}`" for name in (*WITHOUT_RECORD, *(n for v in VARIABLES.values() for n in v.gams))],
    }
    assert [line for page, lines in wanted.items() for line in lines if line not in text(page)] == []
