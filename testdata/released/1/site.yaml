version: 1
drives: [{id: reel, type: 9-track}, {id: optical, type: DVD}]
start: 2027-01-04
copies: 3
