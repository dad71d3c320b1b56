# Offices by day, homes in the evening and backups at night share one plan. The profiles are cosine curves.
name: day
periods: [00h, 02h, 04h, 06h, 08h, 10h, 12h, 14h, 16h, 18h, 20h, 22h]

sites:
  - {name: north, capacity: {cpu: 16}, setup_cost: 80}
  - {name: south, capacity: {cpu: 16}, setup_cost: 80}
  - {name: centre, capacity: {cpu: 64}, setup_cost: 150, price_factor: 0.9}

links:
  - {from: north, to: centre, latency: 1.5, cost: 0.01}
  - {from: south, to: centre, latency: 2, cost: 0.01}

functions:
  - {name: firewall, resources: {cpu: 4}, throughput: 1Gbps, cost: 100}

chains:
  - {name: secure, functions: [firewall]}

demands:  # in Mbps, for each period
  - name: offices north
    chain: secure
    from: north
    traffic: [260, 417, 845, 1430, 2015, 2443, 2600, 2443, 2015, 1430, 845, 417]
  - name: offices south
    chain: secure
    from: south
    traffic: [289, 180, 289, 585, 990, 1395, 1691, 1800, 1691, 1395, 990, 585]
  - name: homes north
    chain: secure
    from: north
    traffic: [2170, 1540, 910, 449, 280, 449, 910, 1540, 2170, 2631, 2800, 2631]
  - name: homes south
    chain: secure
    from: south
    traffic: [2067, 1705, 1210, 715, 353, 220, 353, 715, 1210, 1705, 2067, 2200]
  - name: backups
    chain: secure
    from: south
    traffic: [1879, 2000, 1879, 1550, 1100, 650, 321, 200, 321, 650, 1100, 1550]
