"""The search for a ring, and for what else could pass for one."""
