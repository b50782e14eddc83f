"""The metrics, one or a few a file. Every `Metric` defined here enters `scoring.table`."""
