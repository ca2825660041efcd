"""Which method is cheapest for an adversary, and exactly what it costs."""

from robustify.planner._row import PlanRow
from robustify.planner.plans import Plan, plan

__all__ = ["Plan", "PlanRow", "plan"]
