"""Bayesian networks, fault trees and hazard ranking."""
