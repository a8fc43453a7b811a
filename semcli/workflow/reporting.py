"""The report of a scenario."""

from semcli.checkpoint import Checkpoint
from semcli.errors import InputError, UsageError, suggest
from semcli.model.labels import label_key
from semcli.outputs.report.page import Page
from semcli.workflow.steps import model_of


def report_of(checkpoint: Checkpoint, region: str | None = None) -> Page:
    if checkpoint.before is None:
        raise InputError(
            f"{checkpoint.name} is a calibration, and a report is about a scenario. "
            "See outputs_excel/Calibration.xlsx instead."
        )
    regions, model = checkpoint.records.labels.regions, model_of(checkpoint.settings)
    index = next((i for i, label in enumerate(regions) if region and label_key(label) == label_key(region)), None)
    if region and index is None:
        raise UsageError(f"{checkpoint.name} has no region '{region}'. {suggest(region, regions)}")
    diagrams = model.diagrams(checkpoint.state, False), model.diagrams(checkpoint.state, True)
    return Page(checkpoint, checkpoint.before, model.presentation, diagrams, index)
