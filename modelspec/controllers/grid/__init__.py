"""Frequency support and the battery, around any farm controller.

Each turbine answers the frequency in its own step. The farm controller never sees that answer: it
is shown the turbines' power without it, and follows a baseline that leaves room for it.
"""
