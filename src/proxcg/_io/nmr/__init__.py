"""Time-domain NMR data, read with nmrglue: Bruker and Varian folders, and NMRPipe files.

An output is a copy of the input with new samples in it, so that every parameter and header survives.
"""
