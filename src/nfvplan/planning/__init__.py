"""Around a method: what has failed, the part that fits, the cause of no plan, and the way from an old one."""
