"""What the workshop plan saves on a simulated fleet. `python -m hil.plan_study` varies the assumptions."""

from hil.benchmarks.result import Result
from hil.plan_study.compare import compare
from hil.plan_study.world import Assumptions


def run() -> list[Result]:
    found = compare(Assumptions())
    detail = f"simulated; {found.plan.cost_per_1000_km:.1f} against {found.fixed.cost_per_1000_km:.1f} per 1,000 km"
    return [Result("plan's cost below the best fixed intervals'", 100 * found.saving, "%", at_least=25, detail=detail)]
