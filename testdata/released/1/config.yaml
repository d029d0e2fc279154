version: 1
folders: [/srv/images]
every: 30d
rate: 50M
