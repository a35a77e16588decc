"""Campaigns that ship with benchctl."""
