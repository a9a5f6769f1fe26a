"""This package solves fault trees and ranks hazards."""
