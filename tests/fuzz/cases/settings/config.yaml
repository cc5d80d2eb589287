policy: paper
alert_limit_m: 12
coast_over_paper_bound: true
antenna_in_body_m: [1, 0, 2]
