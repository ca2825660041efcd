from ._sketch import AMS as AMS
