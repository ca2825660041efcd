from ._errors import AdviceError as AdviceError
from ._predicate import Predicate as Predicate
from ._predicate import PredicateEvaluator as PredicateEvaluator
from ._reduction import ObliviousFromAdvice as ObliviousFromAdvice
from ._source import AdviceSource as AdviceSource
from ._sqlite_log import SQLiteLog as SQLiteLog
from ._wrapper import RobustAdvice as RobustAdvice
