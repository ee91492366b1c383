"""The paper's estimators of dependence."""
