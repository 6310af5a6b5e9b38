"""Model checks, worked out from the spec and the draws so that they serve every backend.

Start with `predictive`: fitted values, predictive intervals and process errors. `production` has
the surplus-production curve, and `conditions` what a model saves, assumes and believes.
"""
