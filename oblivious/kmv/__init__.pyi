from ._sketch import KMV as KMV
