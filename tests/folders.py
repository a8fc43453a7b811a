"""A study's folder, and `sem` run in it."""

import csv
import io
import os
import shutil
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import pytest
from click.testing import CliRunner

from semcli.cli import sem
from semcli.workflow.examples import FOLDER

REPOSITORY = Path(__file__).parents[1]


@dataclass(frozen=True)
class Folder:
    path: Path

    @classmethod
    def of_example(cls, name, path):
        return cls(Path(shutil.copytree(FOLDER / name, path)))

    def __truediv__(self, name):
        return self.path / name

    def run(self, *arguments):
        return CliRunner().invoke(
            sem, ["-C", str(self.path), *map(str, arguments)], catch_exceptions=False, prog_name="sem"
        )

    def ok(self, *arguments):
        done = self.run(*arguments)
        assert done.exit_code == 0, done.output
        return done

    def fails(self, code, *arguments, saying=()):
        done = self.run(*arguments)
        assert done.exit_code == code, done.output
        for words in saying:
            assert words in done.stderr
        return done

    def start(self, *arguments, **options):
        """As a process of its own."""
        command = [sys.executable, "-m", "semcli", "-C", str(self.path), *map(str, arguments)]
        return subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, **options)

    def write(self, name, content):
        (self / name).parent.mkdir(parents=True, exist_ok=True)
        (self / name).write_bytes(content.encode() if isinstance(content, str) else content)

    def edit(self, name, old, new):
        text = (self / name).read_text(encoding="utf-8")
        assert old in text
        self.write(name, text.replace(old, new, 1))

    def scenario(self, name, text):
        self.write(f"scenarios/{name}.toml", text)

    def records(self, checkpoint, *variables):
        """By (variable, region, partner, good[, year]), without the blank labels. A blank value is None."""
        rows = csv.DictReader(io.StringIO(self.ok("show", checkpoint, *variables, "--csv").stdout))
        return {
            tuple(v for k, v in row.items() if k != "value" and v): float(row["value"]) if row["value"] else None
            for row in rows
        }

    def snapshot(self):
        return {
            path.relative_to(self.path).as_posix(): path.read_bytes() for path in self.path.rglob("*") if path.is_file()
        }


def needs(available, what):
    """Optional tools may be missing on a user's machine, but never in the project's own CI."""
    if not available:
        (pytest.fail if os.environ.get("SEM_TEST_EVERYTHING") else pytest.skip)(f"{what} is not installed")
