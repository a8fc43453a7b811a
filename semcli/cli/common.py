"""What the commands share: the study, options, completion, and reporting a step."""

import json
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from semcli.errors import InputError, SemError, counted
from semcli.outputs import terminal

if TYPE_CHECKING:
    from semcli.checkpoint import Checkpoint
    from semcli.files import Content
    from semcli.workflow.project import Project
    from semcli.workflow.saving import Report


def folder(ctx: click.Context | None = None) -> Path:
    return Path((ctx or click.get_current_context()).find_root().params.get("folder") or ".")


def project() -> "Project":
    from semcli.workflow.project import Project

    return Project(folder())


def example(*commands: str) -> str:
    return "\b\nExample:\n" + "\n".join(f"  {command}" for command in commands)


def completer(pattern: str) -> Callable[[click.Context, click.Parameter, str], list[str]]:
    def complete(ctx: click.Context, _: click.Parameter, typed: str) -> list[str]:
        return [path.stem for path in sorted(folder(ctx).glob(pattern)) if path.stem.lower().startswith(typed.lower())]

    return complete


scenario_names, checkpoint_names = completer("scenarios/*.toml"), completer("checkpoints/*.pkl")


def options(*decorators: Callable) -> Callable:
    def apply(command: Callable) -> Callable:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return apply


solver_option = click.option(
    "--solver", metavar="NAME", help="Solve through Pyomo with this solver, such as highs or piqp."
)
json_option = click.option("--json", "as_json", is_flag=True, help="Print one line of JSON for each step or scenario.")
excel_option = click.option("--excel", "for_excel", is_flag=True, help="Write CSV that is safe to open in Excel.")
workbook_option = click.option("--no-workbook", is_flag=True, help="Save checkpoints only.")
restart_option = click.option(
    "-r",
    "--restart",
    metavar="NAME",
    shell_complete=checkpoint_names,
    help="Restart from this checkpoint; also r=NAME.",
)
save_option = click.option("-s", "--save", metavar="NAME", help="Save the checkpoint under this name; also s=NAME.")
step_options = options(
    restart_option,
    save_option,
    click.option("--gdx", metavar="NAME", help="Write the records to NAME.gdx too; also gdx=NAME."),
    solver_option,
    json_option,
)
worker_options = options(
    click.option("-j", "--jobs", type=click.IntRange(min=1), default=1, metavar="N", help="Use N worker processes."),
    click.option("--scheduler", metavar="ADDRESS", help="Send the work to this dask.distributed cluster."),
)


class StepCommand(click.Command):
    """Takes r=NAME, s=NAME and gdx=NAME, as GAMS spells them."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        flags = {"r": "--restart", "restart": "--restart", "s": "--save", "save": "--save", "gdx": "--gdx"}
        spelt = []
        for argument in args:
            key, equals, value = argument.partition("=")
            if equals and key.lower() in flags and not value:
                raise click.UsageError(f"{argument} needs a name after it.", ctx)
            spelt.append(f"{flags[key.lower()]}={value}" if equals and key.lower() in flags else argument)
        return super().parse_args(ctx, spelt)


class Reporter:
    """Prints each report and remembers the worst exit code. When brief, it prints one note and no warning twice."""

    def __init__(self, as_json: bool, say: Callable[[str], None] = terminal.result) -> None:
        self.as_json, self.say, self.brief, self.exit_code = as_json, say, False, 0
        self.said: set[str] = set()
        self.warned: set[str] = set()
        self.repeats = 0

    def __call__(self, report: "Report", once: bool = False) -> None:
        """`once` marks a step whose notes and warnings the later steps inherit, and need not say again."""
        self.exit_code = max(self.exit_code, report.exit_code)
        if self.as_json:
            fields = ("name", "status", "residual", "solve_seconds", "warnings", "files", "error", "exit_code")
            terminal.result(json.dumps({name: getattr(report, name) for name in fields}))
        elif notes := [note for note in report.notes if note not in self.said]:
            brief = f"{report.name}: {'Not to be trusted (see the warning). ' * bool(report.caveats)}{notes[0]}"
            self.say(brief if self.brief else "\n  ".join([report.name, *report.caveats, *notes]))
        own = [warning for warning in report.warnings if warning not in self.said]
        terminal.warn([warning for warning in own if warning not in self.warned], f"{report.name}: ")
        self.repeats += not self.warned.isdisjoint(own)
        if self.brief:
            self.warned.update(own)
        if once:
            self.said.update(report.notes, report.warnings)
        if report.error:
            terminal.message(f"{report.name}: {report.error}", "Error")
        if report.files and not self.as_json and not self.brief:
            terminal.message(f"Wrote {' and '.join(report.files)}.")

    def attempt(self, name: str, step: Callable[[], Any]) -> Any:
        """With --json, a step that fails still gets its line."""
        from semcli.workflow.saving import Report

        try:
            return step()
        except SemError as error:
            if not self.as_json:
                raise
            self(Report.failure(name, error))
            raise click.exceptions.Exit(self.exit_code) from error

    def finish(self) -> None:
        if self.repeats:
            others = counted(self.repeats, "more scenario")
            terminal.warn([f"The warnings above hold for {others}. Each workbook, and --json, lists its own."])
        if self.exit_code:
            raise click.exceptions.Exit(self.exit_code)


def looked_at(study: "Project", name: str) -> "Checkpoint":
    """A checkpoint to show or export. Being stale is no reason to refuse that, but the user is told."""
    checkpoint = study.load(name)
    try:
        terminal.warn(filter(None, [study.staleness(checkpoint)]))
    except InputError as error:
        terminal.warn([f"Cannot tell whether {checkpoint.name} is stale: {error}"])
    terminal.warn(checkpoint.notes if checkpoint.sweep else ())
    return checkpoint


def write(study: "Project", contents: "dict[Path, Content]") -> None:
    from semcli.files import write_files

    write_files(contents, study.root)
    for path in contents:
        terminal.message(f"Wrote {path.as_posix()}.")
