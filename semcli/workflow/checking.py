"""Validating a whole study without solving it."""

from semcli.errors import Faults, InputError, counted
from semcli.inputs.scenarios import all_scenarios, read_scenario
from semcli.inputs.settings import read_toml
from semcli.inputs.variations import middle, with_values
from semcli.workflow.batch import check_name
from semcli.workflow.project import Project
from semcli.workflow.steps import model_of


def check(project: Project) -> tuple[str, list[str]]:
    """A sentence on what was read, and the warnings. Every fault is raised at once."""
    faults, study, warnings = Faults(), None, []
    with faults.gathering():
        inputs = project.inputs()
        study, warnings = inputs.study, list(inputs.warnings)
    labels = study.labels if study else project.labels_if_any()
    paths = all_scenarios(project.root)
    for path in paths:
        with faults.gathering():
            check_name(path.stem)
            if labels is None:
                read_toml(path, project.shown(path))
                continue
            file = read_scenario(path, project.root, labels, project.settings)
            warnings += file.scenario.warnings
            if study:
                scenario = file.scenario
                varied = (*file.variations, *([file.goal.number] if file.goal else []))
                if varied:
                    scenario = with_values(scenario, varied, middle(varied))
                model_of(study.settings).check_scenario(study, scenario)
    if study is None or faults:
        raise InputError(*dict.fromkeys(faults))
    sizes = [
        counted(len(names), noun)
        for names, noun in (
            (study.labels.regions, "region"),
            (study.labels.goods, "good"),
            (study.labels.years, "year"),
        )
        if names != ("",)
    ]
    summary = f"No faults: {', '.join(sizes)} and {counted(len(paths), 'scenario')}."
    lines = [
        f"{summary} Tables used: {', '.join(study.places)}.",
        *(f"  {line}" for line in study.readings),
        *study.assumptions(),
    ]
    return "\n".join(lines), list(dict.fromkeys(warnings))
