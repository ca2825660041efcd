"""Which method is cheapest for an adversary, and exactly what it costs."""

from robustify.planner._plan import Plan, plan
from robustify.planner._row import PlanRow

__all__ = ["Plan", "PlanRow", "plan"]
