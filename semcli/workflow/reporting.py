"""The report of a scenario or of a hindcast."""

from semcli.checkpoint import Checkpoint
from semcli.errors import InputError, UsageError, suggest
from semcli.outputs.report.document import Document
from semcli.outputs.report.hindcast import hindcast_page
from semcli.outputs.report.page import scenario_page
from semcli.workflow.steps import model_of


def report_of(checkpoint: Checkpoint, region: str | None = None) -> Document:
    labels, model = checkpoint.records.labels, model_of(checkpoint.settings)
    if checkpoint.step == "hindcast":
        return hindcast_page(checkpoint, model.presentation)
    if checkpoint.before is None:
        raise InputError(
            f"{checkpoint.name} is a calibration, and a report is about a scenario. "
            "See outputs_excel/Calibration.xlsx instead."
        )
    members = labels.members(region) if region else None
    if region and len(members or ()) != 1:
        raise UsageError(f"{checkpoint.name} has no region '{region}'. {suggest(region, labels.regions)}")
    diagrams = model.diagrams(checkpoint.state, False), model.diagrams(checkpoint.state, True)
    return scenario_page(checkpoint, checkpoint.before, model.presentation, diagrams, members[0] if members else None)
