"""The paper's experiments, and its claims against our figures."""
