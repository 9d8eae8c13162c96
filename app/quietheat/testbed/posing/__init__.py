"""The inverter plant behind a real unit's interface, to rehearse the bridge on.

Nothing here reads the bridge's profiles: each address, scale and sign is written a second time, from the sources.
"""
