"""Naming what lies behind each correction, from the histories since the bill before."""
