"""Homes with faults drawn by seed, under the service and left alone: is the owner ever worse off?"""
