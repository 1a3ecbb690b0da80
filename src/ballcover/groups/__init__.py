"""Many inputs in one table, each solved on its own. See docs/groups.md."""

from ballcover.groups.batch import solve_groups
from ballcover.groups.results import Group, GroupResults

__all__ = ["Group", "GroupResults", "solve_groups"]
