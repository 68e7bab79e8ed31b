"""Where operators sign in and check their bills."""
