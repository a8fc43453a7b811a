"""Saving a step: its checkpoint, workbook and GDX file, all or none."""

from dataclasses import dataclass, field, replace
from pathlib import Path

from semcli.checkpoint import Checkpoint, Link, encode
from semcli.errors import OUT_OF_MEMORY, InputError, SemError, UsageError
from semcli.files import unusable_name, write_files
from semcli.workflow import steps
from semcli.workflow.project import Project, Restart
from semcli.workflow.steps import CALIBRATION1, CALIBRATION2, Solved, model_of

CALIBRATION_WORKBOOK = "Calibration"


@dataclass(frozen=True)
class Options:
    restart: str | None = None
    save: str | None = None
    solver: str | None = None
    gdx: str | None = None
    workbook: bool = True


@dataclass(frozen=True)
class Report:
    """How one step or scenario went."""

    name: str
    status: str = "ok"  # or "skipped", "failed"
    residual: float | None = None
    solve_seconds: float = 0.0
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    files: tuple[str, ...] = ()
    error: str | None = None
    exit_code: int = 0
    caveats: tuple[str, ...] = ()  # those of the warnings that come before the notes

    @classmethod
    def failure(cls, name: str, error: Exception) -> "Report":
        if isinstance(error, SemError):
            return cls(name, "failed", error=str(error), exit_code=error.exit_code)
        if isinstance(error, MemoryError):
            return cls(name, "failed", error=OUT_OF_MEMORY, exit_code=InputError.exit_code)
        return cls(name, "failed", error=f"This is a bug in sem: {error!r}. Please report it.", exit_code=1)


@dataclass(frozen=True)
class Packed:
    """A step's files as bytes, which may have been made on another machine."""

    report: Report
    files: dict[str, bytes] = field(default_factory=dict)  # by suffix
    checksum: str = ""


def pack(solved: Solved, name: str, lineage: tuple[Link, ...], options: Options) -> Packed:
    checkpoint = replace(solved.checkpoint, name=name, lineage=lineage)
    data, checksum = encode(checkpoint)
    checkpoint, files, notes = replace(checkpoint, checksum=checksum), {}, checkpoint.notes
    if checkpoint.before is not None:
        from semcli.outputs.story import sentences

        notes = tuple(sentences(checkpoint.records, checkpoint.before))
    if options.workbook and checkpoint.step != "calibrate1":
        files[".xlsx"] = workbook_of(checkpoint)
    if options.gdx:
        from semcli.outputs.gdx import gdx_file

        files[".gdx"] = gdx_file(checkpoint)
    report = Report(
        name, "ok", checkpoint.residual, solved.seconds, notes, checkpoint.warnings, caveats=checkpoint.caveats
    )
    return Packed(report, files | {".pkl": data}, checksum)


def workbook_of(checkpoint: Checkpoint) -> bytes:
    from semcli.outputs.workbook import about, calibration_workbook, scenario_workbook

    presentation = model_of(checkpoint.settings).presentation
    if checkpoint.step == "hindcast":
        from semcli.outputs import hindcast

        return hindcast.workbook(checkpoint, about(checkpoint, presentation))
    return (scenario_workbook if checkpoint.step == "run" else calibration_workbook)(checkpoint, presentation)


def workbook_path(project: Project, name: str) -> Path:
    return project.output(f"{CALIBRATION_WORKBOOK if name == CALIBRATION2 else name}.xlsx")


def store(project: Project, packed: Packed, path: Path, options: Options) -> Report:
    paths = {".pkl": path, ".xlsx": workbook_path(project, packed.report.name)}
    if options.gdx:
        paths[".gdx"] = project.root / (options.gdx.replace("\\", "/").removesuffix(".gdx") + ".gdx")
    write_files({paths[suffix]: data for suffix, data in packed.files.items()}, project.root)
    report = replace(packed.report, files=tuple(project.shown(paths[suffix]) for suffix in packed.files))
    if reason := unusable_name(Path(path.name), windows=True):
        report = replace(report, warnings=(*report.warnings, f"{reason}, so these files cannot be copied there."))
    if ".xlsx" not in packed.files and paths[".xlsx"].exists():
        from semcli.outputs.workbook import made_from

        if made_from(paths[".xlsx"]) != packed.checksum:
            report = replace(
                report, warnings=(*report.warnings, f"{project.shown(paths['.xlsx'])} still shows an earlier run.")
            )
    return report


def save_path(project: Project, options: Options, default: str, lineage: tuple[Link, ...] = ()) -> Path:
    path = project.checkpoint_path(options.save or default)
    if project.shown(path).casefold() in (link.file.casefold() for link in lineage):
        raise UsageError(
            f"{project.shown(path)} is what this step builds on, and would be overwritten. "
            "Save under another name with -s NAME."
        )
    return path


def check_tools(options: Options) -> None:
    """Find out before the work, not after it."""
    steps.require_solver(options.solver)
    if options.gdx:
        from semcli.outputs.gdx import require

        require()


def calibrate1(project: Project, options: Options) -> Report:
    """A restart takes the tables from an earlier checkpoint of this step."""
    check_tools(options)
    path = save_path(project, options, CALIBRATION1)
    stale: tuple[str, ...] = ()
    if options.restart:
        start = project.restart(options.restart, CALIBRATION1)
        if start.checkpoint.step != "calibrate1":
            raise UsageError(
                f"calibrate1 reads the tables, so it cannot restart from {start.checkpoint.name}. Leave out -r."
            )
        solved, stale = steps.again(start.checkpoint, options.solver), start.warnings
    else:
        solved = steps.calibrate1(project.inputs(), options.solver)
    report = store(project, pack(solved, path.stem, (), options), path, options)
    return replace(report, warnings=(*stale, *report.warnings))


def calibrate2(project: Project, options: Options) -> Report:
    check_tools(options)
    start: Restart = project.restart(options.restart, CALIBRATION1)
    path = save_path(project, options, CALIBRATION2, start.lineage)
    report = store(
        project,
        pack(steps.calibrate2(start.checkpoint, options.solver), path.stem, start.lineage, options),
        path,
        options,
    )
    return replace(report, warnings=(*start.warnings, *report.warnings))
