"""Print `lasso.json`."""

import json

import numpy as np
from sklearn.covariance import graphical_lasso

rng = np.random.default_rng(1)
samples = rng.normal(size=(300, 9)) @ (np.eye(9) + rng.normal(size=(9, 9)) * (rng.random((9, 9)) < 0.25))
covariance = np.corrcoef(samples.T)
cases = [
    [penalty, graphical_lasso(covariance, penalty, tol=1e-9, enet_tol=1e-11, max_iter=5000)[1].ravel().tolist()]
    for penalty in (0.05, 0.3)
]
print(json.dumps({"covariance": covariance.ravel().tolist(), "cases": cases}))
