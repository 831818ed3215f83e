"""Run studies, and turn them into fronts, reports and exports."""

from typing import TYPE_CHECKING

from objectives.lazy import lazy_exports

if TYPE_CHECKING:
    from objectives.power.overview import describe_profile
    from optimizer.contract.check import check_component, check_part
    from optimizer.demo import run_demo
    from optimizer.export.calibration import calibrate_profile
    from optimizer.export.document import Export, load_export
    from optimizer.export.evaluating import evaluate_export
    from optimizer.measuring.folder import measure_export
    from optimizer.report.recordings.page import report_data
    from optimizer.run.check import check_study
    from optimizer.run.init import init_study
    from optimizer.run.submit import submit_study
    from optimizer.run.validate import validate_study
    from optimizer.study import Study, compare_studies, open_study, run_study

__all__ = [
    "Export",
    "Study",
    "calibrate_profile",
    "check_component",
    "check_part",
    "check_study",
    "compare_studies",
    "describe_profile",
    "evaluate_export",
    "init_study",
    "load_export",
    "measure_export",
    "open_study",
    "report_data",
    "run_demo",
    "run_study",
    "submit_study",
    "validate_study",
]

__getattr__ = lazy_exports(
    Export="optimizer.export.document",
    Study="optimizer.study",
    calibrate_profile="optimizer.export.calibration",
    check_component="optimizer.contract.check",
    check_part="optimizer.contract.check",
    check_study="optimizer.run.check",
    compare_studies="optimizer.study",
    evaluate_export="optimizer.export.evaluating",
    describe_profile="objectives.power.overview",
    init_study="optimizer.run.init",
    load_export="optimizer.export.document",
    measure_export="optimizer.measuring.folder",
    open_study="optimizer.study",
    report_data="optimizer.report.recordings.page",
    run_demo="optimizer.demo",
    run_study="optimizer.study",
    submit_study="optimizer.run.submit",
    validate_study="optimizer.run.validate",
)
