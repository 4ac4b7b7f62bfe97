"""Everything that Rolandic does, without windows or printing. Scripts use `rolandic.core.api`."""
