from ._sketch import CauchyL1 as CauchyL1
