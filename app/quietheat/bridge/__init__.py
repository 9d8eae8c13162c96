"""A client of the service that reads and writes a real unit.

config, profile, points   what the files say          unit, drivers/   points over their protocols
means, service            readings out, a reply back  orders           a reply as values to write
keeper, journal           writing, and undoing it     loop             all of it, in time
"""
