from ._adapter import Adapter as Adapter
from ._wrap import wrap as wrap
