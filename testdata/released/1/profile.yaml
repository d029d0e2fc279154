version: 1
limits: [{metric: BLER, of: max, above: 50, verdict: migrate}]
