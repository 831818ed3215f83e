"""A small synthetic study for every task."""

from importlib import import_module

from objectives.tasks.registry import TASKS
from tests import synthetic

TASK_NAMES = list(TASKS)


def example(task):
    """Return the task's study, as a mapping, and its dataset."""
    if task == "classification":
        return {"space": synthetic.SMALL_SPACE}, synthetic.activities()
    module = import_module(f"tests.objectives.tasks.{task}.example")
    return module.STUDY, module.dataset()
