"""The studies that ship in the package: listing, copying and reproducing them."""

import tomllib
from dataclasses import dataclass
from fnmatch import fnmatch
from pathlib import Path

from semcli.errors import UsageError, suggest
from semcli.inputs.scenarios import all_scenarios, read_scenario
from semcli.workflow import goals, steps
from semcli.workflow.project import Project
from semcli.workflow.verify import EXPECTED, Expectation, compared, read_expected

FOLDER = Path(__file__).parents[1] / "examples"


@dataclass(frozen=True)
class Example:
    name: str
    title: str
    published: bool = False
    errata: tuple[str, ...] = ()

    @property
    def files(self) -> dict[Path, bytes]:
        paths = sorted(path for path in (FOLDER / self.name).rglob("*") if path.is_file())
        return {path.relative_to(FOLDER / self.name): path.read_bytes() for path in paths}


def examples() -> dict[str, Example]:
    index = tomllib.loads((FOLDER / "index.toml").read_text(encoding="utf-8"))
    return {name: Example(name, **entry) for name, entry in index.items()}


def matching(patterns: tuple[str, ...]) -> list[Example]:
    """By name, or by family: 'paris' is every published study whose name starts so. None means all the published."""
    known, found = examples(), []
    for pattern in patterns:
        matches = [e for e in known.values() if fnmatch(e.name, pattern.lower())]
        matches = matches or [e for e in known.values() if e.published and e.name.startswith(f"{pattern.lower()}-")]
        if not matches:
            raise UsageError(f"No study called '{pattern}' comes with sem. {suggest(pattern, known)}")
        found += matches
    return found or [example for example in known.values() if example.published]


def reproduce(example: Example, solver: str | None = None) -> list[Expectation]:
    """Run every step in memory, and compare with the study's expected values."""
    project = Project(FOLDER / example.name)
    first = steps.calibrate1(project.inputs(), solver).checkpoint
    second = steps.calibrate2(first, solver).checkpoint
    records = {first.name: first.records, second.name: second.records}
    for path in all_scenarios(project.root):
        file = read_scenario(path, project.root, second.records.labels, second.settings)
        records[path.stem] = goals.run(second, file.scenario, file.goal, solver).checkpoint.records
    return compared(read_expected(project.root / EXPECTED), records.__getitem__)
