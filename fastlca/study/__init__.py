"""Study files: checked in full, run step by step, and carried on after a stop."""

from fastlca.study.run import run_study

__all__ = ["run_study"]
