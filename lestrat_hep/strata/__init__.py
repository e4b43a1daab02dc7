"""The method: limits, classifiers, volumes, allocation and unweighting. Knows no physics."""
