"""Heating and cooling: an on/off unit and the zone that it serves."""
