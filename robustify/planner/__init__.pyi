from ._row import PlanRow as PlanRow
from .plans import Plan as Plan
from .plans import plan as plan
