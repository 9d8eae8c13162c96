"""A client of the service that reads and writes a real unit.

config, profile, points   what the files say          unit, drivers/   points over their protocols
means, modes, service     readings out, a reply back  orders           a reply as values to write
setting, answers, knob    whose value a point holds   keeper, journal  writing, and undoing it
loop                      all of it, in time          discovery        the device in Home Assistant
"""
